import type { DestinationStatus } from "../../../client/index.ts";
import { formatUnits } from "../../format.ts";
import { Card } from "../../ui/card.tsx";
import type { Column } from "../../ui/table.tsx";
import { Age } from "../../views/age.tsx";
import { DestinationsTable } from "../../views/destinations-table.tsx";

const FIGURES: Column<DestinationStatus>[] = [
  { title: "Delivered", kind: "number", cell: ({ counters, unit }) => formatUnits(counters.delivered, unit) },
  { title: "Backlog", kind: "number", cell: ({ counters, unit }) => formatUnits(counters.waiting, unit) },
  { title: "Oldest entry", kind: "number", cell: ({ oldestAt }) => <Age at={oldestAt} /> },
];

export function BackendsCard({ backends }: { backends: DestinationStatus[] }) {
  return (
    <Card title="Backends" hint="Each series goes to one of them, and each has its own queues.">
      <DestinationsTable destinations={backends} figures={FIGURES} />
    </Card>
  );
}
