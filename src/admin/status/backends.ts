import type { Counters, DestinationStatus, Fault, FlowState } from "../../api/status.ts";
import { countOf, shellWord } from "../../model/text.ts";
import type { QueueReport } from "../../queue/messages.ts";
import { addFiltered, sumCounters } from "../../storage/outbox/state.ts";
import type { Setting } from "./flow.ts";
import { namedTenants } from "./wording.ts";

/** A destination is in the first of these that any of its backends is in. */
const WORST_FIRST: FlowState[] = ["full", "held", "refusing", "retrying", "paused", "flowing"];

/** Puts backends inside their destinations, which then have the totals. One that has left the list is shown until it is empty. */
export function nestBackends(all: DestinationStatus[]): DestinationStatus[] {
  const isShown = ({ url, counters, oldestAt }: DestinationStatus) => url || oldestAt || counters.deadLetters > 0;
  const names = new Set(all.map(({ name }) => name));
  return all.flatMap((destination) => {
    if (destination.backendOf && names.has(destination.backendOf)) return [];
    const backends = all.filter(({ backendOf }) => backendOf === destination.name);
    if (backends.length === 0) return destination;
    const shown = backends.filter(isShown);
    const state = WORST_FIRST.find((state) => [destination, ...shown].some((each) => each.state === state));
    const total = backends.reduce(add, destination);
    return { ...total, state: state ?? destination.state, backends: shown.length > 0 ? shown : undefined };
  });
}

function add(total: DestinationStatus, backend: DestinationStatus): DestinationStatus {
  const counters = { ...total.counters };
  for (const name of Object.keys(counters) as (keyof Counters)[]) counters[name] += backend.counters[name];
  const filteredBy = { ...total.filteredBy };
  addFiltered(filteredBy, backend.filteredBy);
  const either = (field: "oldestAt" | "lastDeliveredAt" | "latencyMs", choose: typeof Math.min) =>
    choose(total[field] ?? backend[field] ?? 0, backend[field] ?? total[field] ?? 0) || undefined;
  return {
    ...{ ...total, counters, filteredBy },
    queueCount: total.queueCount + backend.queueCount,
    waitingBytes: total.waitingBytes + backend.waitingBytes,
    oldestAt: either("oldestAt", Math.min),
    lastDeliveredAt: either("lastDeliveredAt", Math.max),
    latencyMs: either("latencyMs", Math.max),
    lastError: (backend.lastError?.at ?? 0) > (total.lastError?.at ?? 0) ? backend.lastError : total.lastError,
  };
}

/** For data that was staged under another list of backends, which newer samples of the same series wait for. */
export function changedBackendsFault({ name, configured, paused }: Setting, reports: QueueReport[]): Fault | undefined {
  if (!configured?.layout && !configured?.backendOf) return undefined;
  const { share, backendOf } = configured;
  const earlier = reports.filter((report) => report.oldestAt && (share === undefined || report.share !== share));
  if (earlier.length === 0) return undefined;
  const { concerned, who } = namedTenants([...new Set(earlier.map(({ tenant }) => tenant))]);
  const backlog = countOf(sumCounters(earlier).waiting.units, "sample");
  const isStuck = paused || earlier.some(({ failure }) => failure);
  const way = share ? "" : ` They go to where "${backendOf ?? name}" now sends their series.`;
  const ifStuck = share
    ? `Get "${name}" taking data again, or remove it from backends, so that the others get what it holds.`
    : `Get the destination taking data again${backendOf ? `, or run \`telemetry-relay backlog discard ${shellWord(name)}\`` : ""}.`;
  return {
    ...{ kind: "backends_changed", severity: isStuck ? "error" : "warning", destination: name, ...concerned },
    summary: `"${name}" holds ${backlog} of ${who} from before the backends changed.${way} Newer samples of series that moved wait for them.`,
    fix: isStuck ? ifStuck : "Nothing needs doing while they are being sent.",
  };
}
