import type { DestinationStatus } from "../../client/index.ts";
import { printable } from "../../model/text.ts";
import { linkTo } from "../state/location.ts";
import { type Column, Table } from "../ui/table.tsx";
import { StateBadge } from "./flow-state.tsx";
import { PauseButton } from "./pause-button.tsx";

interface DestinationsTableProps {
  destinations: DestinationStatus[];
  /** The columns between a destination's state and its pause button. */
  figures: Column<DestinationStatus>[];
}

export function DestinationsTable({ destinations, figures }: DestinationsTableProps) {
  const columns: Column<DestinationStatus>[] = [
    { title: "Destination", kind: "main", cell: (row) => <Name destination={row} /> },
    { title: "State", cell: ({ state }) => <StateBadge state={state} /> },
    ...figures,
    { title: "Actions", kind: "actions", cell: (row) => <PauseButton destination={row} /> },
  ];
  return <Table label="Destinations" columns={columns} rows={destinations} keyOf={({ name }) => name} />;
}

function Name({ destination: { name, mode, url, state } }: { destination: DestinationStatus }) {
  const nowhere = state === "removed" ? "No longer configured" : "Staged only";
  return (
    <>
      <a href={linkTo("destinations", { name })}>
        <strong>{printable(name)}</strong>
      </a>
      <div class="muted small">{url ? `${mode === "proxy" ? "Proxied" : "Staged"} to ${url}` : nowhere}</div>
    </>
  );
}
