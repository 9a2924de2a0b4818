import type { DestinationStatus, RelayHistory } from "../../../client/index.ts";
import { formatRate, formatUnits } from "../../format.ts";
import { useStatus } from "../../state/status.ts";
import { Card } from "../../ui/card.tsx";
import type { Column } from "../../ui/table.tsx";
import { Age } from "../../views/age.tsx";
import { DestinationsTable } from "../../views/destinations-table.tsx";
import { liveRates } from "./traffic.ts";

export function DestinationsCard({ history }: { history: RelayHistory }) {
  const { destinations } = useStatus().status;
  if (destinations.length === 0) return null;
  const columns: Column<DestinationStatus>[] = [
    { title: "Delivered", kind: "number", cell: ({ name }) => formatRate(liveRates(history, name).delivered) },
    { title: "Backlog", kind: "number", cell: ({ counters, unit }) => formatUnits(counters.waiting, unit) },
    { title: "Oldest entry", kind: "number", cell: ({ oldestAt }) => <Age at={oldestAt} /> },
    { title: "Last delivery", kind: "number", cell: ({ lastDeliveredAt }) => <Age at={lastDeliveredAt} ago /> },
  ];
  return (
    <Card title="Destinations">
      <DestinationsTable destinations={destinations} figures={columns} />
    </Card>
  );
}
