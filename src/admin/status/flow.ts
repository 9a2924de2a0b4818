import type { FlowState, QueueStatus } from "../../api/status.ts";
import type { Destination } from "../../queue/destination.ts";
import type { QueueReport } from "../../queue/messages.ts";
import { type Counters, filteredUnits, sumCounters } from "../../storage/outbox/state.ts";
import { isRefused, isTurningAway } from "./symptoms.ts";

/** A destination as the directory and the configuration have it. */
export interface Setting {
  name: string;
  /** Absent once it has been removed. */
  configured: Destination | undefined;
  paused: boolean;
}

export type Flow = Omit<QueueStatus, "destination" | "tenant">;

/** A queue that has delivered this recently is flowing, although it may be empty at the moment. */
const FLOWING_MS = 60_000;

/** Sums up queues, together with the counters of what was never staged. */
export function flowOf(setting: Setting, reports: QueueReport[], unstaged: Counters[], now: number): Flow {
  const counters = sumCounters([...reports, ...unstaged]);
  const { accepted, delivered, unconfirmed, discarded } = counters;
  const latencies = reports.flatMap(({ latencyMs }) => latencyMs ?? []);
  const lastDeliveredAt = best(reports, (report) => report.lastDeliveredAt)?.lastDeliveredAt;
  const recent = lastDeliveredAt !== undefined && now - lastDeliveredAt < FLOWING_MS;
  return {
    state: troubleOf(setting, reports, now) ?? (counters.waiting.count > 0 || recent ? "flowing" : "idle"),
    counters: {
      ...{ accepted, delivered, unconfirmed, waiting: counters.waiting.units },
      ...{ filtered: filteredUnits(counters), deadLetters: counters.dead.units, discarded },
    },
    filteredBy: counters.filtered,
    waitingBytes: counters.waiting.bytes,
    oldestAt: best(reports, ({ oldestAt }) => oldestAt && -oldestAt)?.oldestAt,
    lastDeliveredAt,
    lastError: best(reports, ({ lastError }) => lastError?.at)?.lastError,
    latencyMs: latencies.length > 0 ? Math.round(latencies.reduce((a, b) => a + b) / latencies.length) : undefined,
  };
}

function troubleOf({ configured, paused }: Setting, reports: QueueReport[], now: number): FlowState | undefined {
  if (!configured) return "removed";
  if (paused) return "paused";
  if (reports.some((report) => isTurningAway(report, configured))) return "full";
  if (configured.url === undefined) return "no_upstream";
  const kinds = new Set(reports.flatMap(({ failure }) => failure?.kind ?? []));
  if (kinds.has("hold") || kinds.has("dead_letters_full")) return "held";
  if (reports.some((report) => isRefused(report, now))) return "refusing";
  return kinds.size > 0 ? "retrying" : undefined;
}

/** The report with the highest score, of those that have one. */
export function best(
  reports: QueueReport[],
  score: (report: QueueReport) => number | undefined,
): QueueReport | undefined {
  let found: QueueReport | undefined;
  let highest = Number.NEGATIVE_INFINITY;
  for (const report of reports) {
    const value = score(report);
    if (value !== undefined && value > highest) [found, highest] = [report, value];
  }
  return found;
}
