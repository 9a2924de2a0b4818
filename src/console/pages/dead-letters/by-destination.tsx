import type { DestinationStatus } from "../../../client/index.ts";
import { formatUnits } from "../../format.ts";
import { useDestinations } from "../../state/status.ts";
import { Card } from "../../ui/card.tsx";
import type { Column } from "../../ui/table.tsx";
import { DestinationsTable } from "../../views/destinations-table.tsx";

const FIGURES: Column<DestinationStatus>[] = [
  { title: "In dead letters", kind: "number", cell: ({ counters, unit }) => formatUnits(counters.deadLetters, unit) },
  { title: "Backlog", kind: "number", cell: ({ counters, unit }) => formatUnits(counters.waiting, unit) },
];

export function ByDestination() {
  const staged = useDestinations().filter(({ mode, url }) => mode === "staged" && url);
  if (staged.length === 0) return null;
  return (
    <Card title="By destination" hint="Pause one while you fix the cause: new data then waits, and is not refused too.">
      <DestinationsTable destinations={staged} figures={FIGURES} />
    </Card>
  );
}
