import type { Batch } from "../../codec/batch/batch.ts";
import { inKernelScope } from "../../codec/kernel/memory.ts";
import { messageOf } from "../../model/error.ts";
import { KiB } from "../../model/limits.ts";
import type { Labels } from "../../model/series.ts";
import { logFault } from "../../observe/log.ts";
import { callObject, type Remote } from "../../runtime/call-object.ts";
import type { Relay } from "../../runtime/relay.ts";
import { thisIsolate } from "../../runtime/this-isolate.ts";
import { findRecent } from "./recent-series.ts";
import { type Seen, SeriesSample } from "./series-sample.ts";
import { type Findings, MOST_TRACED, MOST_WATCHES, POLL_MS, type Watch, type WatchBoardApi } from "./watch-board.ts";

const WATCHER_BYTES = 512 * KiB;

/** A watch as this isolate follows it. */
export class Watcher {
  /** The series that match, for a trace. */
  readonly sample = new SeriesSample(MOST_TRACED + 1, WATCHER_BYTES);
  /** By each series' JSON. */
  readonly captured = new Map<string, Labels>();
  #characters = 0;
  /** Matching its selector was more than a request may cost, and is not tried again. */
  failed = false;

  constructor(
    readonly watch: Watch,
    /** The operator's request is in this isolate, and reads `captured` itself. */
    readonly local: boolean,
  ) {}

  get isFull(): boolean {
    return this.captured.size >= (this.watch.capture ?? Infinity) || this.#characters >= WATCHER_BYTES;
  }

  capture(relay: Relay, batch: Batch, positions: number[]): void {
    const captured: Labels[] = [];
    for (const position of positions) {
      if (this.isFull) break;
      const labels = batch.labelsOf(position);
      const key = JSON.stringify(labels);
      if (this.captured.has(key)) continue;
      this.captured.set(key, labels);
      this.#characters += key.length;
      captured.push(labels);
    }
    if (!this.local) this.report(relay, { seen: [], captured });
  }

  seen(): Seen[] {
    return this.sample.find([], 2 * (MOST_TRACED + 1));
  }

  report(relay: Relay, findings: Findings): void {
    if (findings.seen.length + findings.captured.length === 0) return;
    relay.defer(askBoard(relay, (board) => board.report(this.watch.id, findings)).catch(logFailure));
  }
}

const watchers = new Map<string, Watcher>();
const NONE: Watcher[] = [];
let nextPollAt = 0;

export function askBoard<Result>(
  { env }: Relay,
  call: (board: Remote<WatchBoardApi>) => Promise<Result>,
): Promise<Result> {
  return callObject<WatchBoardApi, Result>(env, "WATCHES", "watches", call);
}

/** Starts to follow a watch, or goes on until its new end. */
export function follow(watch: Watch, local: boolean): Watcher {
  forgetEnded(Date.now());
  const watcher = watchers.get(watch.id) ?? new Watcher(watch, local);
  watcher.watch.until = watch.until;
  watchers.delete(watch.id);
  watchers.set(watch.id, watcher);
  for (const id of [...watchers.keys()].slice(0, -MOST_WATCHES)) watchers.delete(id);
  return watcher;
}

function forgetEnded(now: number): void {
  for (const [id, { watch }] of watchers) if (watch.until < now) watchers.delete(id);
}

/** Those that want this tenant's next request. Now and then it also asks the board for new ones. */
export function watchersOf(relay: Relay, tenant: string, now: number): Watcher[] {
  if (now >= nextPollAt) {
    nextPollAt = now + POLL_MS;
    relay.defer(poll(relay).catch(logFailure));
  }
  if (watchers.size === 0) return NONE;
  forgetEnded(now);
  return [...watchers.values()].filter(({ watch, failed, isFull }) => watch.tenant === tenant && !failed && !isFull);
}

async function poll(relay: Relay): Promise<void> {
  for (const watch of await askBoard(relay, (board) => board.poll(thisIsolate()))) {
    const isNew = !watchers.has(watch.id);
    const watcher = follow(watch, false);
    if (!isNew || watch.capture) continue;
    aside(() =>
      watcher.report(relay, { seen: findRecent(watch.tenant, watch.selectors, MOST_TRACED + 1), captured: [] }),
    );
  }
}

/** Watching never fails a sender's request, nor leaves it less of the kernel's memory. Says whether `work` succeeded. */
export function aside(work: () => void): boolean {
  try {
    inKernelScope(work);
    return true;
  } catch (error) {
    logFailure(error);
    return false;
  }
}

function logFailure(error: unknown): void {
  logFault("watch_failed", { cause: messageOf(error) });
}
