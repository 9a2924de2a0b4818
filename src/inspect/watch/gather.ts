import type { Labels } from "../../model/series.ts";
import type { Relay } from "../../runtime/relay.ts";
import { thisIsolate } from "../../runtime/this-isolate.ts";
import { recentSamples } from "./recent-series.ts";
import type { SampledSeries } from "./series-sample.ts";
import { POLL_MS, type Watch } from "./watch-board.ts";
import { askBoard, follow } from "./watchers.ts";

/** For this long after an operator has looked at a tenant, none of its requests is passed over by the sampling. */
const ATTENTION_MS = 60_000;
const LOOK_MS = 100;
const TAKE_MS = 2000;

/** A tenant's samples from this isolate, and from the others that have traffic while it waits for them. */
export async function gatherSamples(relay: Relay, tenant: string): Promise<SampledSeries[]> {
  const watch: Watch = { id: crypto.randomUUID(), tenant, until: Date.now() + ATTENTION_MS };
  follow(watch, true);
  if (!(await askBoard(relay, (board) => board.open(watch, thisIsolate())))) return recentSamples(tenant);
  await scheduler.wait(POLL_MS * 1.5);
  const { samples } = await askBoard(relay, (board) => board.take(watch.id));
  return [...recentSamples(tenant), ...samples];
}

/** The distinct series that a tenant sends to any isolate, until there are `limit` of them or `seconds` have passed. */
export async function captureSeries(
  relay: Relay,
  { tenant, selector, limit, seconds }: { tenant: string; selector?: string; limit: number; seconds: number },
): Promise<Labels[]> {
  const watch: Watch = {
    id: crypto.randomUUID(),
    tenant,
    until: Date.now() + seconds * 1000,
    capture: { selector, limit },
  };
  const { captured } = follow(watch, true);
  await askBoard(relay, (board) => board.open(watch, thisIsolate()));
  while (captured.size < limit && Date.now() < watch.until) {
    const takeAt = Math.min(Date.now() + TAKE_MS, watch.until);
    while (captured.size < limit && Date.now() < takeAt) await scheduler.wait(LOOK_MS);
    const findings = await askBoard(relay, (board) => board.take(watch.id));
    for (const labels of findings.captured) captured.set(JSON.stringify(labels), labels);
  }
  return [...captured.values()].slice(0, limit);
}
