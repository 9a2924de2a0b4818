import type { Failure, OutboxState, Setback } from "../../storage/outbox-state.ts";
import { NEVER } from "../clock.ts";
import type { Destination } from "../destination.ts";
import type { Surroundings } from "../surroundings.ts";
import type { Queue } from "./queue.ts";

/** A wrong credential or route takes a person to put right. */
const HOLD_SLOWDOWN = 10;
/**
 * Splitting by series costs more CPU than accepting did, so a backlog that takes less than this goes one send at a time.
 * Behind an upstream that can answer quickly, what a backlog waits for is the relay's own CPU, and splitting adds to it.
 */
const PARALLEL_FROM_MS = { slowUpstream: 200, quickUpstream: 10_000 };
const QUICK_MS = 30;
const ASSUMED_LATENCY_MS = 100;
/** How far one answer moves the recent latency, and how far a slower one raises the quickest. */
const LATENCY_WEIGHT = 0.25;
const QUICKEST_WEIGHT = 0.05;

/** When the queue next wants to send; Infinity if it has nothing to send, or nowhere to send it. */
export function dueAt(queue: Queue, destination: Destination | undefined, fingerprint: number): number {
  const { state } = queue;
  if (state.waiting.count === 0 || destination?.url === undefined) return NEVER;
  const { failure } = state;
  // Here and below, a time in the future means that the clock was set back.
  if (failure) return failure.fingerprint === fingerprint && failure.at <= queue.now() ? failure.retryAt : 0;
  const pressed = state.round !== undefined || state.fullAt !== undefined || destination.mode === "proxy";
  if (pressed || sendsWaiting(state, destination) >= 1) return 0;
  const head = queue.entries.head();
  if (!head || head.id <= state.flushThrough) return 0;
  const waitMs = Math.max(destination.flushAfterMs, state.paceMs ?? 0);
  return head.at > queue.now() + waitMs ? 0 : head.at + waitMs;
}

/** How many sends should be in flight. */
export function lanesWanted(state: Readonly<OutboxState>, destination: Destination): number {
  const sends = sendsWaiting(state, destination);
  const behindMs = sends * (state.latencyMs ?? ASSUMED_LATENCY_MS);
  const quick = (state.quickestMs ?? ASSUMED_LATENCY_MS) < QUICK_MS;
  const isLong = sends >= 2 && behindMs >= PARALLEL_FROM_MS[quick ? "quickUpstream" : "slowUpstream"];
  return isLong && !state.failure ? destination.maxShards : 1;
}

function sendsWaiting({ waiting }: Readonly<OutboxState>, { send }: Destination): number {
  return Math.max(waiting.units / send.units, waiting.bytes / send.bytes);
}

/** The failure that follows `state`'s after one more setback. */
export function failureAfter(
  state: Readonly<OutboxState>,
  setback: Setback,
  { minBackoffMs, maxBackoffMs }: Destination,
  { clock, fingerprint }: Surroundings,
): Failure {
  const at = clock.now();
  const earlier = state.failure?.fingerprint === fingerprint ? state.failure : undefined;
  const count = (earlier?.count ?? 0) + 1;
  const first = setback.kind === "retry" ? minBackoffMs : minBackoffMs * HOLD_SLOWDOWN;
  const ceiling = Math.min(maxBackoffMs, first * 2 ** (count - 1));
  const floor = Math.min(ceiling, Math.max(minBackoffMs, ceiling / 2));
  const backoff = floor + (ceiling - floor) * clock.random();
  const retryAt = Math.ceil(at + Math.max(backoff, setback.retryAfterMs ?? 0, state.paceMs ?? 0));
  return { ...setback, since: earlier?.since ?? at, at, count, retryAt, fingerprint };
}

export function noteLatency(draft: OutboxState, elapsedMs: number): void {
  const { latencyMs = elapsedMs, quickestMs = elapsedMs } = draft;
  draft.latencyMs = Math.round(latencyMs + (elapsedMs - latencyMs) * LATENCY_WEIGHT);
  draft.quickestMs = Math.min(elapsedMs, Math.ceil(quickestMs + (elapsedMs - quickestMs) * QUICKEST_WEIGHT));
}
