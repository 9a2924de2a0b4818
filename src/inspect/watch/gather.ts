import type { Labels } from "../../model/series.ts";
import { parseSelector, type Selector } from "../../policy/selector.ts";
import type { Relay } from "../../runtime/relay.ts";
import { thisIsolate } from "../../runtime/this-isolate.ts";
import { findRecent } from "./recent-series.ts";
import type { Seen } from "./series-sample.ts";
import { latestOf, MOST_TRACED, POLL_MS, type Watch } from "./watch-board.ts";
import { askBoard, follow } from "./watchers.ts";

/** Longer than the interval of a Telemeter client. */
export const WATCH_MS = 5 * 60_000;
const LOOK_MS = 100;
const TAKE_MS = 2000;

/**
 * The matching series that any isolate has seen lately. From now on every request of the tenant is searched for them,
 * so asking again finds a series that no sample held. `failed` says that this search cost too much, and was given up.
 */
export async function findSeries(relay: Relay, tenant: string, selector: Selector) {
  const selectors = selector.length > 0 ? [selector] : [];
  const watch: Watch = { id: JSON.stringify([tenant, selector]), tenant, until: Date.now() + WATCH_MS, selectors };
  const watcher = follow(watch, true);
  if (await askBoard(relay, (board) => board.open(watch, thisIsolate()))) await scheduler.wait(POLL_MS * 1.5);
  const elsewhere = await askBoard(relay, (board) => board.take(watch.id));
  const seen: Seen[] = latestOf([
    ...elsewhere.seen,
    ...findRecent(tenant, selectors, MOST_TRACED + 1),
    ...watcher.seen(),
  ]);
  return { seen, failed: watcher.failed };
}

/** The distinct series that a tenant sends to any isolate, until there are `limit` of them or `seconds` have passed. */
export async function captureSeries(
  relay: Relay,
  { tenant, selector, limit, seconds }: { tenant: string; selector?: string; limit: number; seconds: number },
): Promise<Labels[]> {
  const selectors = selector ? [parseSelector(selector)] : [];
  const watch: Watch = {
    id: crypto.randomUUID(),
    tenant,
    until: Date.now() + seconds * 1000,
    selectors,
    capture: limit,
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
