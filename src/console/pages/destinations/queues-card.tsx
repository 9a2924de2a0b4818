import type { DestinationStatus, QueueStatus } from "../../../client/index.ts";
import { formatBytes, formatCount, printable } from "../../../model/text.ts";
import { linkTo } from "../../state/location.ts";
import { relay } from "../../state/session.ts";
import { usePages } from "../../state/use-pages.ts";
import { LIVE_MS } from "../../state/use-resource.ts";
import { Card } from "../../ui/card.tsx";
import { Empty } from "../../ui/empty.tsx";
import { PagedTable } from "../../ui/paged-table.tsx";
import type { Column } from "../../ui/table.tsx";
import { Age } from "../../views/age.tsx";
import { StateBadge } from "../../views/flow-state.tsx";
import { SearchField, useFilter } from "../../views/search-field.tsx";

const COLUMNS: Column<QueueStatus>[] = [
  { title: "Tenant", kind: "main", cell: (queue) => <Tenant queue={queue} /> },
  { title: "State", cell: ({ state }) => <StateBadge state={state} /> },
  { title: "Waiting", kind: "number", cell: ({ counters }) => formatCount(counters.waiting) },
  { title: "Size", kind: "number", cell: ({ waitingBytes }) => formatBytes(waitingBytes) },
  { title: "Oldest entry", kind: "number", cell: ({ oldestAt }) => <Age at={oldestAt} /> },
  { title: "Delivered", kind: "number", cell: ({ counters }) => formatCount(counters.delivered) },
  { title: "Filtered", kind: "number", cell: ({ counters }) => formatCount(counters.filtered) },
  { title: "Dead letters", kind: "number", cell: (queue) => <DeadLetters queue={queue} /> },
];

export function QueuesCard({ destination: { name, unit } }: { destination: DestinationStatus }) {
  const search = useFilter("search");
  const pages = usePages(
    async (page, signal) => {
      const { queues, next } = await relay().status({ destination: name, search, ...page }, { signal });
      return { items: queues, next };
    },
    [name, search],
    LIVE_MS,
  );
  const empty = (
    <Empty icon="destinations" title={search ? "No queue matches" : "No queues yet"}>
      <p>{search ? "Try a shorter part of the tenant's name." : "A tenant's queue appears with its first request."}</p>
    </Empty>
  );
  return (
    <Card title="Queues" hint={`One for each tenant, the largest backlog first. Counts are ${unit}.`}>
      <SearchField placeholder="A part of the tenant's name" />
      <PagedTable label="Queues" pages={pages} columns={COLUMNS} keyOf={({ tenant }) => tenant} empty={empty} />
    </Card>
  );
}

function Tenant({ queue: { tenant, state, lastError } }: { queue: QueueStatus }) {
  const isFailing = state === "retrying" || state === "held" || state === "refusing";
  return (
    <>
      <strong>{printable(tenant)}</strong>
      {isFailing && lastError && <div class="muted small two-lines">{printable(lastError.reason, 300)}</div>}
    </>
  );
}

function DeadLetters({ queue: { destination, tenant, counters } }: { queue: QueueStatus }) {
  if (counters.deadLetters === 0) return <>0</>;
  return <a href={linkTo("dead-letters", { destination, tenant })}>{formatCount(counters.deadLetters)}</a>;
}
