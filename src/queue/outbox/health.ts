import type { Failure, Setback } from "../../storage/outbox/state.ts";
import type { Destination } from "../destination.ts";
import type { Queue, Store } from "./store.ts";

/** This many queues failing with no success between them is an outage. */
const OUTAGE_QUEUES = 4;
/** In an outage, a queue that has not failed yet may be a healthy one among broken ones. One is tried this often. */
const UNTRIED_EVERY_MS = 2000;
/** A wrong credential or route takes a person to put right. */
const HOLD_SLOWDOWN = 10;
/** How long others wait for a queue that fails while they succeed. A 5xx is the likeliest to be bad luck. */
const GRACE_MS = { passing: 10_000, lasting: 2000 };
const LONG_WAIT_MS = 60_000;

/** Tells a tenant's own failures from an outage, and says how long to wait after either. */
export class Health {
  lastSuccessAt = 0;
  /** While all that is tried fails. The outbox then backs off as a whole. */
  outage: Failure | undefined;
  #probedAt = 0;
  /** The queues that have failed since the last success, but for those known to fail by themselves. */
  readonly #struck = new Set<Queue>();

  /** The settings may be new, so only a wait that the backend asked for outlasts a restart. */
  constructor(
    private readonly store: Store,
    private readonly destination: Destination,
  ) {
    for (const queue of store.backlog) {
      const { failure } = queue.state;
      if (!failure) continue;
      failure.retryAt = failure.at + (failure.retryAfterMs ?? 0);
      if (failure.ownSince === undefined) this.#struck.add(queue);
      if (this.#struck.size >= OUTAGE_QUEUES) this.outage ??= { ...failure, count: 0, retryAt: 0 };
    }
  }

  /** A success here or in another outbox. Queues that failed before it are tried again at once, with a count of 0. */
  noteSuccess(at: number): boolean {
    this.lastSuccessAt = Math.max(this.lastSuccessAt, at);
    const struck = this.#struck.size;
    for (const queue of this.#struck) {
      const { failure } = queue.state;
      if (failure && failure.at > at) continue;
      this.#struck.delete(queue);
      if (!failure || failure.ownSince !== undefined) continue;
      const retryAt = failure.at + (failure.retryAfterMs ?? 0);
      Object.assign(failure, { count: 0, retryAt, erringSince: failure.erringSince && at });
    }
    if (this.#struck.size < OUTAGE_QUEUES) this.outage = undefined;
    return this.#struck.size < struck;
  }

  noteSetback(queue: Queue, setback: Setback): void {
    const now = this.store.clock.now();
    const state = this.store.change(queue);
    const earlier = state.failure;
    state.lastError = { at: now, status: setback.status, reason: setback.reason };
    if (!queue.head) return;
    state.failure = {
      ...this.#after(earlier, setback),
      ownSince: earlier?.ownSince ?? (earlier?.count === 0 ? now : undefined),
      erringSince: setback.status >= 500 ? (earlier?.erringSince ?? now) : undefined,
    };
    if (earlier?.ownSince !== undefined) return;
    this.#struck.add(queue);
    // Requests that were in flight together lengthen the wait once.
    if (this.#struck.size >= OUTAGE_QUEUES && now >= (this.outage?.retryAt ?? 0)) {
      this.outage = this.#after(this.outage, setback);
    }
  }

  /** When the queue may next be tried. A time in the future means that the clock was set back. */
  retryAt({ state: { failure } }: Queue, now: number): number {
    const own = failure && failure.at <= now ? failure.retryAt : 0;
    const { outage } = this;
    if (!outage || outage.at > now) return own;
    const waitMs = outage.retryAt - outage.at;
    if (!failure) return this.#probedAt + Math.min(waitMs, UNTRIED_EVERY_MS);
    return Math.max(own, outage.retryAt, this.#probedAt + waitMs);
  }

  /** The one queue to try in an outage: the likeliest to be healthy, or else the one that has waited longest. */
  chooseProbe(due: Queue[]): Queue[] {
    const promise = ({ state, head }: Queue) =>
      state.failure ? -state.failure.at : (state.lastDeliveredAt ?? (head?.at ?? 0) / 2);
    return due.length === 0 ? [] : [due.reduce((a, b) => (promise(b) > promise(a) ? b : a))];
  }

  noteTried(now: number): void {
    this.#probedAt = now;
  }

  /** Ends every wait. */
  hurry(queues: Queue[]): void {
    for (const { state } of queues) if (state.failure) state.failure.retryAt = 0;
    if (this.outage) this.outage = { ...this.outage, at: 0, retryAt: 0, count: 0 };
  }

  #after(earlier: Failure | undefined, setback: Setback): Failure {
    const { minBackoffMs, maxBackoffMs } = this.destination;
    const { clock } = this.store;
    const at = clock.now();
    const count = (earlier?.count ?? 0) + 1;
    const first = setback.kind === "retry" ? minBackoffMs : minBackoffMs * HOLD_SLOWDOWN;
    const ceiling = Math.min(maxBackoffMs, first * 2 ** (count - 1));
    const floor = Math.min(ceiling, Math.max(minBackoffMs, ceiling / 2));
    const retryAt = Math.ceil(at + Math.max(floor + (ceiling - floor) * clock.random(), setback.retryAfterMs ?? 0));
    return { ...setback, since: earlier?.since ?? at, at, count, retryAt };
  }
}

/** Whether it must share the few connections of failing queues. One attempt after an outage is free, unless it may hang. */
export function isFailing({ state: { failure } }: Queue): boolean {
  return failure !== undefined && (failure.count > 0 || failure.timedOut === true);
}

/** Whether other queues have stopped waiting for it. */
export function isExcused({ state: { failure } }: Queue, now: number): boolean {
  if (!failure) return false;
  const graceMs = GRACE_MS[failure.kind === "retry" && failure.status !== 429 ? "passing" : "lasting"];
  return (failure.retryAfterMs ?? 0) > LONG_WAIT_MS || now - (failure.ownSince ?? now) >= graceMs;
}
