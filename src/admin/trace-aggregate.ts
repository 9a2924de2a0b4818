import { endOf } from "../aggregation/plan.ts";
import type { TenantReport, Trouble } from "../aggregation/report.ts";
import type { QueueStatus } from "../api/status.ts";
import type { Delivery, TracedSeries } from "../api/trace.ts";
import type { DestinationConfig } from "../config/schema.ts";
import { AGGREGATION_STAGE } from "../inspect/trace/aggregates.ts";
import type { Seen } from "../inspect/watch/series-sample.ts";
import { formatDuration, printable } from "../model/text.ts";

const DOUBTS: Partial<Record<Trouble, string>> = {
  overLimit: "ignored series that it had no room for",
  unsupported: "ignored native histograms",
  late: "had samples too late for their window",
};

interface Aggregated {
  seen: Seen;
  entry: TracedSeries["destinations"][number];
}

/**
 * What became of a sample that went only into aggregates. A rule counts what it does and records no single sample, so
 * this says "delivered" only when no other outcome is possible. `inQueue` judges it as if it had been queued itself.
 */
export function fateOfAggregate(
  { seen: { arrival, newestMs }, entry }: Aggregated,
  { stream_aggregation: configured }: DestinationConfig,
  report: TenantReport | undefined,
  queue: QueueStatus | undefined,
  inQueue: () => Delivery,
): Delivery {
  const isRunningTotal = entry.steps.every(({ stage, effect }) => stage !== AGGREGATION_STAGE || effect !== "changed");
  const rule = isRunningTotal ? "deltas" : entry.aggregates?.[0]?.rule;
  const figures = report?.rules.find((each) => each.rule === rule);
  if (!figures) return { state: "unconfirmed", detail: "It was accepted, and its aggregation has not reported since" };
  const [, doubt] = Object.entries(DOUBTS).find(([kind]) => (figures.lastAt[kind as Trouble] ?? 0) >= arrival.at) ?? [];
  if (doubt) {
    return { state: "unconfirmed", detail: `Since it came, aggregation has ${doubt}, and does not record which` };
  }
  if (report?.heldBack) {
    return { state: "waiting", detail: `Aggregates cannot enter the queue: ${printable(report.heldBack, 300)}` };
  }
  const { interval = 1, grace = 0 } = (typeof rule === "number" && configured[rule - 1]) || {};
  const end = endOf(newestMs, interval);
  const quiet = `no sample has come for it for ${formatDuration(grace)}`;
  const { repeats } = figures.counts;
  const repeat = repeats > 0 ? ". A sample that is no newer than its series' last is ignored, and some have been" : "";
  if (figures.openWindows > 0 && Date.now() < Math.max(end, arrival.at + grace)) {
    const window = `It is on disk in the window that ends at ${new Date(end).toISOString()}`;
    return { state: "waiting", detail: `${window}, which is sent after that time, once ${quiet}${repeat}` };
  }
  if (figures.openWindows > 0) {
    return {
      state: "unconfirmed",
      detail: `Its window is sent once ${quiet}, and the rule still has some open${repeat}`,
    };
  }
  const { detail, ...delivery } = inQueue();
  if (delivery.deadLetter || delivery.state === "too_old") return { ...delivery, detail };
  const hasDelivered = (queue?.lastDeliveredAt ?? 0) >= arrival.at;
  if (queue?.oldestAt !== undefined || (delivery.state === "delivered" && !hasDelivered)) {
    const where = `The queue is ${queue?.state.replace("_", " ")}`;
    return hasDelivered
      ? { state: "unconfirmed", detail: `Its aggregate has been made. ${where}, and may still hold it` }
      : { state: "waiting", detail: `Its aggregate has been made, and has yet to be delivered. ${where}` };
  }
  return { ...delivery, detail: detail.replace("its request", "its aggregate") + repeat };
}
