import type { Batch } from "../../codec/batch/batch.ts";
import { inKernelScope } from "../../codec/kernel/memory.ts";
import { messageOf } from "../../model/error.ts";
import { KiB } from "../../model/limits.ts";
import type { Labels } from "../../model/series.ts";
import { logFault } from "../../observe/log.ts";
import { keepMatching } from "../../policy/keep-matching.ts";
import { parseSelector, type Selector } from "../../policy/selector.ts";
import { callObject, type Remote } from "../../runtime/call-object.ts";
import type { Relay } from "../../runtime/relay.ts";
import { thisIsolate } from "../../runtime/this-isolate.ts";
import { recentSamples, sampleSeries } from "./recent-series.ts";
import { POLL_MS, type Watch, type WatchBoardApi } from "./watch-board.ts";

const CAPTURE_CHARACTERS = 512 * KiB;

/** A watch as this isolate follows it. */
export interface Watcher {
  watch: Watch;
  selectors: Selector[];
  /** By each series' JSON. */
  captured: Map<string, Labels>;
  characters: number;
  /** The operator's request is in this isolate, and reads `captured` itself. */
  local: boolean;
  /** Matching its selector was more than a request may cost, and is not tried again. */
  failed?: boolean;
}

const watchers = new Map<string, Watcher>();
let nextPollAt = 0;

export function askBoard<Result>(
  { env }: Relay,
  call: (board: Remote<WatchBoardApi>) => Promise<Result>,
): Promise<Result> {
  return callObject<WatchBoardApi, Result>(env, "WATCHES", "watches", call);
}

export function follow(watch: Watch, local: boolean): Watcher {
  // With no traffic, nothing else would let go of the old ones.
  forgetEnded(Date.now());
  const selector = watch.capture?.selector;
  const selectors = selector ? [parseSelector(selector)] : [];
  const watcher = { watch, selectors, captured: new Map(), characters: 0, local };
  watchers.set(watch.id, watcher);
  return watcher;
}

function forgetEnded(now: number): void {
  for (const [id, { watch }] of watchers) if (watch.until < now) watchers.delete(id);
}

/** Shows a tenant's series, as they arrived, to its sample and to any operator who is watching. */
export function observeSeries(relay: Relay, tenant: string, batch: Batch): void {
  const now = Date.now();
  let wanted = false;
  forgetEnded(now);
  for (const watcher of watchers.values()) {
    if (watcher.watch.tenant !== tenant) continue;
    if (!watcher.watch.capture) wanted = true;
    else watcher.failed ||= !aside(() => capture(relay, watcher, batch));
  }
  aside(() => sampleSeries(tenant, batch, wanted));
  if (now < nextPollAt) return;
  nextPollAt = now + POLL_MS;
  inBackground(relay, poll(relay));
}

function capture(relay: Relay, watcher: Watcher, batch: Batch): void {
  const limit = watcher.watch.capture?.limit ?? 0;
  const hasRoom = () => watcher.captured.size < limit && watcher.characters < CAPTURE_CHARACTERS;
  if (!hasRoom()) return;
  const matching = watcher.selectors.length > 0 ? keepMatching(batch, watcher.selectors) : batch;
  const captured: Labels[] = [];
  for (let series = 0; series < matching.counts.series && hasRoom(); series++) {
    const labels = matching.labelsOf(series);
    const key = JSON.stringify(labels);
    if (watcher.captured.has(key)) continue;
    watcher.captured.set(key, labels);
    watcher.characters += key.length;
    captured.push(labels);
  }
  if (watcher.local || captured.length === 0) return;
  inBackground(
    relay,
    askBoard(relay, (board) => board.report(watcher.watch.id, { samples: [], captured })),
  );
}

async function poll(relay: Relay): Promise<void> {
  for (const watch of await askBoard(relay, (board) => board.poll(thisIsolate()))) {
    if (watchers.has(watch.id)) continue;
    follow(watch, false);
    const samples = watch.capture ? [] : recentSamples(watch.tenant);
    if (samples.length > 0) await askBoard(relay, (board) => board.report(watch.id, { samples, captured: [] }));
  }
}

// Watching never delays or fails a sender's request, nor leaves it less of the kernel's memory.

/** Says whether `work` succeeded. */
function aside(work: () => void): boolean {
  try {
    inKernelScope(work);
    return true;
  } catch (error) {
    logFailure(error);
    return false;
  }
}

function inBackground(relay: Relay, work: Promise<void>): void {
  relay.defer(work.catch(logFailure));
}

function logFailure(error: unknown): void {
  logFault("watch_failed", { cause: messageOf(error) });
}
