import type { ComponentChildren } from "preact";
import type { QueueStatus } from "../../client/index.ts";
import { formatBytes, formatCount, printable } from "../../model/text.ts";
import { linkTo } from "../state/location.ts";
import type { Column } from "../ui/table.tsx";
import { Age } from "./age.tsx";
import { StateBadge } from "./flow-state.tsx";
import { QueueActions } from "./queue-actions.tsx";

/** `title` and `nameOf` make the first column: the tenant on a destination's page, and the other way round. */
export function queueColumns(
  title: string,
  nameOf: (queue: QueueStatus) => ComponentChildren,
  onChange: () => void,
): Column<QueueStatus>[] {
  return [
    { title, kind: "main", cell: (queue) => <Name queue={queue}>{nameOf(queue)}</Name> },
    { title: "State", cell: ({ state }) => <StateBadge state={state} /> },
    { title: "Waiting", kind: "number", cell: (queue) => <Waiting queue={queue} /> },
    { title: "Oldest entry", kind: "number", cell: ({ oldestAt }) => <Age at={oldestAt} /> },
    { title: "Delivered", kind: "number", cell: (queue) => <Delivered queue={queue} /> },
    { title: "Filtered", kind: "number", cell: ({ counters }) => formatCount(counters.filtered) },
    { title: "Dead letters", kind: "number", cell: (queue) => <DeadLetters queue={queue} /> },
    { title: "Actions", kind: "actions", cell: (queue) => <QueueActions queue={queue} onChange={onChange} /> },
  ];
}

function Name({ queue: { state, lastError }, children }: { queue: QueueStatus; children: ComponentChildren }) {
  const isFailing = state === "retrying" || state === "held" || state === "refusing";
  return (
    <>
      <strong>{children}</strong>
      {isFailing && lastError && <div class="muted small two-lines">{printable(lastError.reason, 300)}</div>}
    </>
  );
}

function Waiting({ queue: { counters, waitingBytes } }: { queue: QueueStatus }) {
  return (
    <>
      {formatCount(counters.waiting)}
      {waitingBytes > 0 && <div class="muted small">{formatBytes(waitingBytes)}</div>}
    </>
  );
}

function Delivered({ queue: { counters } }: { queue: QueueStatus }) {
  return (
    <>
      {formatCount(counters.delivered)}
      {counters.unconfirmed > 0 && <div class="muted small">{formatCount(counters.unconfirmed)} unconfirmed</div>}
    </>
  );
}

function DeadLetters({ queue: { destination, tenant, counters } }: { queue: QueueStatus }) {
  if (counters.deadLetters === 0) return <>0</>;
  return <a href={linkTo("dead-letters", { destination, tenant })}>{formatCount(counters.deadLetters)}</a>;
}
