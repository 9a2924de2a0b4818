import { readAggregation } from "../aggregation/call.ts";
import type { DeadLetter, DeadLetterFilter } from "../api/dead-letters.ts";
import type { QueueStatus } from "../api/status.ts";
import type { Delivery, TracedSeries } from "../api/trace.ts";
import type { Batch } from "../codec/batch/batch.ts";
import { newestOf } from "../codec/batch/positions.ts";
import { readBatch, readPayload } from "../codec/batch/read.ts";
import type { DestinationConfig } from "../config/schema.ts";
import type { Call } from "../http/route.ts";
import { inputOf } from "../inspect/trace/dry-run.ts";
import type { Seen } from "../inspect/watch/series-sample.ts";
import type { Labels } from "../model/series.ts";
import { countOf, formatDuration } from "../model/text.ts";
import type { Relay } from "../runtime/relay.ts";
import { downloadOf } from "./dead-letters/content.ts";
import { listDeadLetters, loadDeadLetter } from "./dead-letters/routes.ts";
import { readFlows } from "./status/flows.ts";
import { fateOfAggregate } from "./trace-aggregate.ts";

const PAGES_LISTED = 5;
const LETTERS_READ = 20;

/** A series that a destination's stages let through. */
interface Sent {
  seen: Seen;
  entry: TracedSeries["destinations"][number];
  letter?: DeadLetter;
}

/** Adds what became of each series after the stages: at the proxy, in the queue, and at the backend. */
export async function addDeliveries(call: Call, tenant: string, traces: { seen: Seen; traced: TracedSeries }[]) {
  let queues: QueueStatus[] | undefined;
  const isAggregated = traces.some(({ traced }) => traced.destinations.some(({ replaced }) => replaced));
  const aggregation = isAggregated ? await readAggregation(call.relay, tenant) : [];
  for (const destination of call.relay.config.remote_write) {
    const { name, mode } = destination;
    const sent = traces.flatMap(({ seen, traced }): Sent[] => {
      const entry = traced.destinations.find((each) => each.name === name && each.reached);
      return entry ? [{ seen, entry }] : [];
    });
    if (sent.length === 0) continue;
    // In this order, so that what leaves the queue meanwhile is found in one or the other.
    if (mode === "staged") queues ??= (await readFlows(call.relay)).queues;
    const searchedAll = mode === "proxy" || (await findLetters(call.relay, { destination: name, tenant }, sent));
    for (const one of sent) {
      const queue = queues?.find((each) => each.destination === (one.entry.backend ?? name) && each.tenant === tenant);
      const inQueue = () => fateInQueue(one, destination, queue, searchedAll);
      const report = aggregation.find((each) => each.destination === name);
      const delivery =
        answerTo(one.seen, destination) ??
        (one.entry.replaced ? fateOfAggregate(one, destination, report, queue, inQueue) : inQueue());
      one.entry.delivery = delivery;
      if (["delivered", "waiting", "unconfirmed"].includes(delivery.state)) continue;
      one.entry.reached = false;
      one.entry.steps.push({
        stage: STOPPING_STAGES[delivery.state] ?? "queue",
        effect: "stopped",
        detail: delivery.detail,
      });
    }
  }
}

const STOPPING_STAGES: Partial<Record<Delivery["state"], string>> = {
  refused: "delivery",
  dead_letter: "backend",
  too_old: "sample_age_limit",
};

/** What the sender's own request shows. */
function answerTo({ arrival }: Seen, { name, mode }: DestinationConfig): Delivery | undefined {
  const failure = arrival.failures?.get(name);
  if (failure) {
    const doubt =
      mode === "proxy" && failure.status === 400 ? " Some backends keep the valid series of such a request." : "";
    return { state: "refused", detail: `The sender got ${failure.status}: ${failure.message}.${doubt}` };
  }
  if (arrival.answeredAt === undefined) return { state: "waiting", detail: "Its request has not been answered yet" };
  return mode === "proxy" ? { state: "delivered", detail: "The backend took its request" } : undefined;
}

function fateInQueue(
  { seen: { arrival, newestMs }, letter }: Sent,
  { queue_config: { sample_age_limit: ageLimitMs } }: DestinationConfig,
  queue: QueueStatus | undefined,
  searchedAll: boolean,
): Delivery {
  if (letter) {
    const answer = `${letter.status || "The relay"}: ${letter.reason}`;
    return letter.partial
      ? { state: "unconfirmed", detail: `The backend refused a part of its request (${answer})`, deadLetter: letter.id }
      : { state: "dead_letter", detail: `It is in a dead letter (${answer})`, deadLetter: letter.id };
  }
  const isWaiting = (queue?.oldestAt ?? Infinity) <= (arrival.answeredAt ?? 0);
  const deliveredSince = (queue?.lastDeliveredAt ?? 0) >= arrival.at;
  const mayHaveLeftAt = deliveredSince ? arrival.at : Date.now();
  if (ageLimitMs > 0 && newestMs > 0 && mayHaveLeftAt - newestMs > ageLimitMs) {
    const [age, limit] = [mayHaveLeftAt - newestMs, ageLimitMs].map(formatDuration);
    return {
      state: "too_old",
      detail: `Its newest sample was ${age} old, and queue_config.sample_age_limit is ${limit}`,
    };
  }
  if (!queue) return { state: "unconfirmed", detail: "It was accepted, and its queue has not reported since" };
  const { state, lastError, counters, filteredBy } = queue;
  const lastWord =
    lastError && lastError.at >= arrival.at ? `. The backend last said ${lastError.status}: ${lastError.reason}` : "";
  if (isWaiting)
    return { state: "waiting", detail: `Its request is in the queue, which is ${state.replace("_", " ")}${lastWord}` };

  // The queue counts what it loses, and does not record which series that was.
  const lost: Partial<Record<string, number>> = { ...filteredBy, ...counters };
  const couldBeLostAs = {
    queue_full: true,
    sample_age_limit: Date.now() - newestMs > ageLimitMs,
    discarded: lastWord !== "" || !deliveredSince,
    refused_by_backend: lastWord !== "",
    unconfirmed: lastWord !== "",
  };
  const losses = Object.entries(couldBeLostAs).flatMap(([reason, could]) =>
    could && lost[reason] ? [`${countOf(lost[reason], "sample")} as ${reason}`] : [],
  );
  if (losses.length > 0) {
    const counted = `It has left the queue, which has counted ${losses.join(" and ")}`;
    return deliveredSince
      ? { state: "unconfirmed", detail: `${counted}, and does not record which${lastWord}` }
      : { state: "discarded", detail: `${counted}, and has delivered nothing since it came${lastWord}` };
  }
  if (!searchedAll) {
    return {
      state: "unconfirmed",
      detail: `It has left the queue, which has more dead letters than trace reads${lastWord}`,
    };
  }
  const doubt = counters.discarded > 0 ? ", unless an operator has discarded the backlog since it came" : "";
  return { state: "delivered", detail: `The backend took its request${doubt}` };
}

/** Sets `letter` on each series whose last sample is in a dead letter. Says whether it read all that could hold one. */
async function findLetters(relay: Relay, filter: DeadLetterFilter, sent: Sent[]): Promise<boolean> {
  const since = Math.min(...sent.map(({ seen }) => seen.arrival.at));
  const letters: DeadLetter[] = [];
  let cursor: string | undefined = "";
  for (let page = 0; page < PAGES_LISTED && cursor !== undefined; page++) {
    const { items, next } = await listDeadLetters(relay, { ...filter, limit: 1000, cursor: cursor || undefined });
    letters.push(...items.filter(({ at }) => at >= since));
    cursor = next;
  }
  let searchedAll = cursor === undefined && letters.length <= LETTERS_READ;
  const keys = sent.map(({ entry }) => readBatch(inputOf([entry.labels as Labels]), (batch) => keyOf(batch, 0)));
  for (const letter of letters.sort((a, b) => b.at - a.at).slice(0, LETTERS_READ)) {
    try {
      const { bytes } = downloadOf((await loadDeadLetter(relay, letter.id)).stored);
      readPayload({ format: letter.format === "remote-write-2" ? letter.format : "remote-write-1", bytes }, (batch) => {
        for (let series = 0; series < batch.counts.series; series++) {
          const key = keyOf(batch, series);
          for (const one of sent.filter((_, index) => keys[index] === key)) {
            if (letter.at >= one.seen.arrival.at && newestOf(batch, series) >= one.seen.newestMs) one.letter ??= letter;
          }
        }
      });
    } catch {
      // It is damaged, or has just been replayed or discarded.
      searchedAll = false;
    }
  }
  return searchedAll;
}

function keyOf(batch: Batch, series: number): number {
  const hashes = batch.seriesHashes();
  return ((hashes[2 * series] ?? 0) >>> 12) * 2 ** 32 + (hashes[2 * series + 1] ?? 0);
}
