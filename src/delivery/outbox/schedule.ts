import type { Failure, OutboxState, Setback } from "../../storage/outbox-state.ts";
import { NEVER } from "../clock.ts";
import type { Destination } from "../destination.ts";
import type { Surroundings } from "../surroundings.ts";
import type { Queue } from "./queue.ts";

/** A wrong credential or route takes a person to put right. */
const HOLD_SLOWDOWN = 10;
/** Splitting by series costs as much CPU as accepting did, so a backlog shorter than this goes one send at a time. */
const PARALLEL_FROM_MS = 200;
const ASSUMED_LATENCY_MS = 100;

/** When the queue next wants to send; Infinity if it has nothing to send, or nowhere to send it. */
export function dueAt(queue: Queue, destination: Destination | undefined, fingerprint: number): number {
  const { state } = queue;
  if (state.waiting.count === 0 || destination?.url === undefined) return NEVER;
  if (state.failure) return state.failure.fingerprint === fingerprint ? state.failure.retryAt : 0;
  const pressed = state.round !== undefined || state.fullAt !== undefined || destination.mode === "proxy";
  if (pressed || sendsWaiting(state, destination) >= 1) return 0;
  const head = queue.entries.head();
  if (!head || head.id <= state.flushThrough) return 0;
  const waitMs = Math.max(destination.flushAfterMs, state.paceMs ?? 0);
  // A head from the future means that the clock was set back.
  return head.at > queue.now() + waitMs ? 0 : head.at + waitMs;
}

/** How many sends should be in flight. */
export function lanesWanted(state: Readonly<OutboxState>, destination: Destination): number {
  const sends = sendsWaiting(state, destination);
  const behindMs = sends * (state.latencyMs ?? ASSUMED_LATENCY_MS);
  return !state.failure && sends >= 2 && behindMs >= PARALLEL_FROM_MS ? destination.maxShards : 1;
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
