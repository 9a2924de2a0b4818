import type { DestinationStatus } from "../../client/index.ts";
import { countOf, printable } from "../../model/text.ts";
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

function Name({ destination }: { destination: DestinationStatus }) {
  const { name, mode, url, state, backendOf, backends, standby } = destination;
  const nowhere = state === "removed" || backendOf ? "No longer configured" : "Staged only";
  const listed = backends && countOf(backends.filter((backend) => backend.url).length, "backend");
  const to = standby?.inUse ? `its standby, ${standby.url}` : (url ?? listed);
  return (
    <>
      <a href={linkTo("destinations", { name })}>
        <strong>{printable(name)}</strong>
      </a>
      <div class="muted small">{to ? `${mode === "proxy" ? "Proxied" : "Staged"} to ${to}` : nowhere}</div>
    </>
  );
}
