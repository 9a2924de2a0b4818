import { entryOf } from "../../model/entry-of.ts";
import { EVERY_TENANT } from "../../storage/directory-store.ts";
import { overlap } from "../address.ts";
import { horizonOf, isCurrent } from "../catch-up.ts";
import { NEVER } from "../clock.ts";
import type { Destination } from "../destination.ts";
import type { Closed, Lease, Summary } from "../messages.ts";
import { type Health, isExcused, isFailing } from "./health.ts";
import type { Queue, Store } from "./store.ts";

type Waiting = Queue & Required<Pick<Queue, "head">>;

export interface Plan {
  /** The queues that should send now, in order. */
  due: Queue[];
  /** Entries with newer samples must wait for slower queues. */
  horizonMs: number;
  /** The first of the queues that wait for that. */
  heldBack?: Queue;
  /** When the next may be due. */
  nextAt: number;
}

/** The time that the slowest queue is given to show that it gains on the clock. */
const TRIAL_MS = 2 * 60_000;
/** Queues that are held back wait for news, and also for a failing one to be excused. */
const LOOK_AGAIN_MS = 1000;

/** Decides, from memory alone, which of an outbox's queues send next. */
export class Planner {
  deliveredUpToMs = 0;
  #closed = new Map<string, Closed[]>();
  #trial: { queue: Queue; since: number; headMs: number } | undefined;
  /** Queues that failed their trial, until they are empty. */
  readonly #slow = new Set<Queue>();

  constructor(
    private readonly store: Store,
    private readonly destination: Destination,
    private readonly health: Health,
  ) {
    for (const { state } of store.queues.values()) {
      this.deliveredUpToMs = Math.max(this.deliveredUpToMs, state.deliveredUpToMs ?? 0);
    }
  }

  plan(lease: Lease, now: number, isBusy: (queue: Queue) => boolean): Plan {
    const free = this.#freeQueues(lease);
    const deliveredUpToMs = Math.max(this.deliveredUpToMs, lease.deliveredUpToMs);
    const catchingUp = this.destination.ordered && !isCurrent(deliveredUpToMs, now);
    const slowest = catchingUp ? this.#slowestOf(free, now) : undefined;
    this.#putOnTrial(slowest && slowest.head.newestMs <= lease.slowestMs ? slowest : undefined, now);
    const horizonMs = catchingUp ? horizonOf(Math.min(slowest?.head.newestMs ?? NEVER, lease.slowestMs)) : NEVER;

    const idle = free.filter((queue) => !queue.state.source && !isBusy(queue));
    // Once one deadline has passed, all that waits goes along, so that one commit serves them all.
    if (idle.some((queue) => queue.head.id > queue.flushThrough && this.#deadlineOf(queue, now) <= now)) {
      for (const queue of idle) queue.flushThrough = queue.state.lastEntry;
    }
    const plan: Plan = { due: [], horizonMs, nextAt: NEVER };
    const expired: Queue[] = [];
    for (const queue of idle) {
      const at = this.dueAt(queue, now);
      if (this.health.outage && this.#hasExpired(queue, now)) expired.push(queue);
      else if (queue.head.newestMs > horizonMs) {
        if (!plan.heldBack || comesFirst(queue, plan.heldBack as Waiting)) plan.heldBack = queue;
        plan.nextAt = Math.min(plan.nextAt, now + LOOK_AGAIN_MS);
      } else if (at <= now) plan.due.push(queue);
      else plan.nextAt = Math.min(plan.nextAt, at);
    }
    if (this.health.outage) plan.due = [...this.health.chooseProbe(plan.due), ...expired];
    const rankOf = (queue: Queue) => (catchingUp ? (queue as Waiting).head.newestMs : 0);
    plan.due.sort((a, b) => rankOf(a) - rankOf(b) || a.servedAt - b.servedAt);
    return plan;
  }

  /** The newest sample that a queue's next round may hold. */
  horizonOf(queue: Queue, { horizonMs }: Plan, now: number): number {
    const onlyExpired = this.health.outage && this.#hasExpired(queue as Waiting, now);
    return Math.max(onlyExpired ? now - this.destination.ageLimitMs : horizonMs, queue.head?.newestMs ?? 0);
  }

  /** What is too old needs no request, so an outage does not keep it. A round may hold newer samples too. */
  #hasExpired({ head, state }: Waiting, now: number): boolean {
    const { ageLimitMs } = this.destination;
    return ageLimitMs > 0 && head.newestMs < now - ageLimitMs && (!state.round || (state.failure?.retryAt ?? 0) <= now);
  }

  /** When a queue next wants to send. */
  dueAt(queue: Queue, now: number): number {
    const { state, head } = queue;
    if (!head) return NEVER;
    const isPressed = state.round || state.full || state.closed || this.destination.mode === "proxy";
    const isReady = isPressed || head.id <= queue.flushThrough || sendsWaiting(queue, this.destination) >= 1;
    return Math.max(isReady ? 0 : this.#deadlineOf(queue as Waiting, now), this.health.retryAt(queue, now));
  }

  /** Entries accepted later than this wait for an older queue of the same tenant. As of the last plan. */
  clearanceOf(queue: Queue): number {
    let clearance = NEVER;
    for (const other of this.#closed.get(queue.tenant) ?? []) {
      const isItself = "queue" in other && other.queue === queue;
      // Of two that were accepted in the same millisecond, the one in a closed queue came first.
      if (!isItself && overlap(queue, other, queue.state.share, other.share))
        clearance = Math.min(clearance, other.at - (queue.state.closed ? 0 : 1));
    }
    return clearance;
  }

  /** How far the queues are, for the other outboxes. */
  positions(lease: Lease, now: number): Pick<Summary, "slowestMs" | "slowestFailingSince" | "unfailingMs" | "closed"> {
    const free = this.#freeQueues(lease);
    const slowest = this.#slowestOf(free, now);
    const unfailing = free.filter((queue) => !isFailing(queue));
    return {
      slowestMs: slowest?.head.newestMs ?? NEVER,
      slowestFailingSince: slowest?.state.failure?.since,
      unfailingMs: this.#slowestOf(unfailing, now)?.head.newestMs ?? NEVER,
      closed: this.#ownClosed().map(({ queue: _, ...closed }) => closed),
    };
  }

  slowest(lease: Lease, now: number): Queue | undefined {
    return this.#slowestOf(this.#freeQueues(lease), now);
  }

  /** Those with a backlog that neither a pause nor an older queue stops. */
  #freeQueues(lease: Lease): Waiting[] {
    this.#closed = new Map();
    for (const closed of [...this.#ownClosed(), ...lease.closed])
      entryOf(this.#closed, closed.tenant, () => []).push(closed);
    const paused = new Set(lease.pausedTenants);
    if (paused.has(EVERY_TENANT) || this.destination.url === undefined) return [];
    return ([...this.store.backlog] as Waiting[]).filter(
      (queue) => !paused.has(queue.tenant) && queue.head.at <= this.clearanceOf(queue),
    );
  }

  #ownClosed(): (Closed & { queue: Queue })[] {
    const closed = [];
    for (const queue of this.store.backlog as Set<Waiting>) {
      const { tenant, partition, partitions, head, state } = queue;
      if (state.closed) closed.push({ tenant, partition, partitions, share: state.share, at: head.at, queue });
    }
    return closed;
  }

  #slowestOf(queues: Waiting[], now: number): Waiting | undefined {
    let slowest: Waiting | undefined;
    for (const queue of queues) {
      if (queue.head.newestMs >= (slowest?.head.newestMs ?? NEVER) || queue.state.waiting.count === 0) continue;
      if (!isExcused(queue, now) && !this.#slow.has(queue)) slowest = queue;
    }
    return slowest;
  }

  /** A queue that never gains on the clock would keep the others waiting for ever. */
  #putOnTrial(slowest: Waiting | undefined, now: number): void {
    for (const queue of this.#slow) if (!queue.head) this.#slow.delete(queue);
    const trial = this.#trial;
    if (!slowest || slowest.state.failure || slowest.state.source || this.health.outage) this.#trial = undefined;
    else if (trial?.queue !== slowest || now - trial.since >= TRIAL_MS) {
      const headMs = slowest.head.newestMs;
      const hasSent = trial?.queue === slowest && (slowest.state.lastDeliveredAt ?? 0) > trial.since;
      if (hasSent && headMs - trial.headMs <= now - trial.since) this.#slow.add(slowest);
      this.#trial = { queue: slowest, since: now, headMs };
    }
  }

  /** A time in the future means that the clock was set back. */
  #deadlineOf({ head }: Waiting, now: number): number {
    const { flushAfterMs } = this.destination;
    return head.at > now + flushAfterMs ? 0 : head.at + flushAfterMs;
  }
}

export function sendsWaiting({ state: { waiting } }: Queue, { send }: Destination): number {
  return Math.max(waiting.units / send.units, waiting.bytes / send.bytes);
}

/** A queue that is let through must not be the same broken one every time. */
function comesFirst(a: Waiting, b: Waiting): boolean {
  return ((a.state.failure?.at ?? 0) - (b.state.failure?.at ?? 0) || a.head.newestMs - b.head.newestMs) < 0;
}
