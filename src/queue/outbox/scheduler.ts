import { messageOf } from "../../model/error.ts";
import { KiB } from "../../model/limits.ts";
import type { Setback } from "../../storage/outbox/state.ts";
import { NEVER } from "../clock.ts";
import { type Health, isFailing } from "./health.ts";
import type { LeaseHolder } from "./lease.ts";
import type { Pacer } from "./pacer.ts";
import { type Plan, Planner, sendsWaiting } from "./planner.ts";
import { openRound, type RoundContext } from "./round.ts";
import { RoundSender } from "./round-sender.ts";
import type { Queue } from "./store.ts";

/** A queue whose round is being sent. */
interface Turn {
  queue: Queue;
  sender: RoundSender;
  bytes: number;
  /** It counts against the connections of failing queues. */
  failing: boolean;
  inFlight: number;
  /** No more is started, and the turn ends with what is in flight. */
  ending: boolean;
  setback?: Setback;
  onEnd: (() => void)[];
}

/** Rounds that begin with one commit. */
const TURNS_AT_ONCE = 128;
const FAILING_CONNECTIONS = 2;
/** A round this small may begin when memory is short, so that one large request that hangs stops nobody. */
const SMALL_BYTES = 128 * KiB;
const MEMORY_WAIT_MS = 50;
/** A plan looks at every queue that has a backlog, so they are made less often the more of those there are. */
const QUEUES_PLANNED_PER_MS = 100;
/**
 * Splitting by series costs more CPU than accepting did, so a backlog that takes less than this goes one send at a time.
 * Behind a backend that can answer quickly, what a backlog waits for is the relay's own CPU, and splitting adds to it.
 */
const PARALLEL_FROM_MS = { slowBackend: 200, quickBackend: 10_000 };
const QUICK_MS = 30;

/** Shares an outbox's slots among its queues. */
export class Scheduler {
  readonly planner: Planner;
  inFlight = 0;
  /** Sends that may start before the outbox is next called. */
  allowance = 0;
  stopped = false;
  /** When a send that waits for `max_bytes_per_second` may start. */
  resumeAt = NEVER;
  readonly #turns = new Map<Queue, Turn>();
  readonly #locked = new Set<Queue>();
  /** Shards that wait for a slot, and queues that wait for a turn. */
  #ready: { turn: Turn; shard: number }[] = [];
  #plan: Plan = { due: [], horizonMs: NEVER, nextAt: 0 };
  #plannedAt = 0;
  #peakWanted = 0;
  #tested: Queue | undefined;

  constructor(
    private readonly context: RoundContext,
    private readonly leases: LeaseHolder,
    private readonly claimMemory: (bytes: number) => number,
    private readonly onChange: () => void,
  ) {
    this.planner = new Planner(context.store, context.destination, context.health);
  }

  get heldBack(): Queue | undefined {
    return this.#plan.heldBack;
  }

  get isIdle(): boolean {
    return this.#turns.size === 0;
  }

  /** The most requests that it could have had in flight since `settleDemand`. */
  get wanted(): number {
    return Math.max(this.#peakWanted, this.inFlight + this.#ready.length + this.#plan.due.length);
  }

  settleDemand(): void {
    this.#peakWanted = 0;
  }

  get planAt(): number {
    const soonest = this.#plannedAt + Math.floor(this.context.store.backlog.size / QUEUES_PLANNED_PER_MS);
    return this.stopped ? NEVER : Math.max(this.#plan.nextAt, Math.min(soonest, this.#now + 1000));
  }

  /** Says that a queue has changed, or with none that any may have. */
  notice(queue?: Queue): void {
    if (queue && this.#turns.has(queue)) return;
    this.#plan.nextAt = Math.min(this.#plan.nextAt, queue ? this.planner.dueAt(queue, this.#now) : 0);
  }

  /** For a new lease, under which the queues that were due may no longer be. */
  forgetPlan(): void {
    [this.#plannedAt, this.#plan.nextAt] = [0, 0];
  }

  /** Starts what may be started. */
  run(): void {
    if (this.planAt <= this.#now) this.#makePlan();
    this.resumeAt = NEVER;
    if (this.stopped || this.leases.slots === 0) return;
    if (this.#plan.due.length > 0 && this.#ready.length < TURNS_AT_ONCE / 2) this.#beginTurns();
    while (this.inFlight < this.leases.slots && this.allowance > 0) {
      const { pacer } = this.context;
      const index = pacer ? this.#nextPaced(pacer) : this.#ready.findIndex(({ turn }) => this.#mayStart(turn));
      const [next] = index < 0 ? [] : this.#ready.splice(index, 1);
      if (!next) break;
      void this.#send(next.turn, next.shard);
    }
  }

  get isOutOfSends(): boolean {
    return this.allowance <= 0 && this.#ready.length > 0;
  }

  /** Starts no more sends of these queues, and returns once they have none in flight. */
  async interrupt(concerns: (queue: Queue) => boolean): Promise<void> {
    this.#plan.due = this.#plan.due.filter((queue) => !concerns(queue));
    const turns = [...this.#turns.values()].filter(({ queue }) => concerns(queue));
    await Promise.all(turns.map((turn) => new Promise<void>((resolve) => this.#end(turn, resolve))));
  }

  /** Runs `work` while the queue sends nothing. */
  async exclusively<Result>(queue: Queue, work: () => Result | Promise<Result>): Promise<Result> {
    if (this.#locked.has(queue)) throw new Error("another change to this queue is under way");
    this.#locked.add(queue);
    try {
      if (this.#turns.has(queue)) await this.interrupt((other) => other === queue);
      return await work();
    } finally {
      this.#locked.delete(queue);
      this.notice();
    }
  }

  /** Gives a queue the next turn, whatever it waits for. Call it again with nothing to withdraw that. */
  letThrough(queue: Queue | undefined): void {
    this.#tested = queue;
    this.notice();
  }

  endOfTurn(queue: Queue): Promise<void> {
    return new Promise((resolve) => this.#turns.get(queue)?.onEnd.push(resolve) ?? resolve());
  }

  get #now(): number {
    return this.context.store.clock.now();
  }

  get #health(): Health {
    return this.context.health;
  }

  #isBusy(queue: Queue): boolean {
    return this.#turns.has(queue) || this.#locked.has(queue);
  }

  #makePlan(): void {
    this.#plannedAt = this.#now;
    this.#plan = this.planner.plan(this.leases.lease, this.#now, (queue) => this.#isBusy(queue));
    if (this.#tested) this.#plan.due = [this.#tested, ...this.#plan.due.filter((queue) => queue !== this.#tested)];
    const wanted = this.#plan.due.reduce((sum, queue) => sum + this.#shardsWanted(queue), 0);
    this.#peakWanted = Math.max(this.#peakWanted, this.inFlight + this.#ready.length + wanted);
  }

  #shardsWanted(queue: Queue): number {
    const { destination, latency } = this.context;
    const { round, failure, latencyMs } = queue.state;
    // A queue's first send shows how quick the backend is, and what it refuses.
    if (failure || round || latencyMs === undefined) return failure ? 1 : (round?.shards.length ?? 1);
    const sends = sendsWaiting(queue, destination);
    const isQuick = (latency.quickestMs ?? latencyMs) < QUICK_MS;
    const isLong = sends >= 2 && sends * latencyMs >= PARALLEL_FROM_MS[isQuick ? "quickBackend" : "slowBackend"];
    return isLong ? destination.maxShards : 1;
  }

  /** What each turn will send is stored first, so that a repeat after a crash holds exactly that. */
  #beginTurns(): void {
    const { due } = this.#plan;
    const { slots } = this.leases;
    const slotsEach = Math.ceil(this.context.destination.maxConcurrency / due.length);
    const turns = [...this.#turns.values()];
    let failingRoom =
      Math.min(FAILING_CONNECTIONS, Math.max(1, slots - 1)) - turns.filter((turn) => turn.failing).length;
    let claimed = turns.reduce((sum, turn) => sum + turn.bytes, 0);
    let free = this.claimMemory(claimed);
    const begun = this.#turns.size;
    this.#plan.due = due.filter((queue) => {
      if (this.#isBusy(queue) || !queue.head) return false;
      const isTested = queue === this.#tested;
      const failing = isFailing(queue) && !isTested;
      const isCrowded = this.#ready.length >= TURNS_AT_ONCE || (free <= 0 && this.#turns.size >= slots);
      if (isCrowded || (failing && failingRoom <= 0)) return true;
      const entries = openRound(this.context, queue, {
        shards: Math.min(this.#shardsWanted(queue), slotsEach),
        bytes: free > 0 ? Math.max(free / 2, SMALL_BYTES) : SMALL_BYTES,
        mayExceed: free > 0,
        horizonMs: this.planner.horizonOf(queue, this.#plan, this.#now),
        acceptedBy: this.planner.clearanceOf(queue),
      });
      if (!entries) {
        this.#plan.nextAt = Math.min(this.#plan.nextAt, this.#now + MEMORY_WAIT_MS);
        return false;
      }
      const bytes = entries.reduce((sum, entry) => sum + entry.bytes, 0);
      [claimed, free, failingRoom] = [claimed + bytes, free - bytes, failingRoom - Number(failing)];
      const sender = new RoundSender(this.context, queue, entries);
      const turn: Turn = { queue, sender, bytes, failing, inFlight: 0, ending: false, onEnd: [] };
      this.#turns.set(queue, turn);
      queue.servedAt = this.#now;
      if (isTested) this.#tested = undefined;
      for (const shard of sender.unfinished) this.#ready.push({ turn, shard });
      return false;
    });
    if (this.#turns.size === begun) return;
    this.claimMemory(claimed);
    this.context.store.commit();
    this.#health.noteTried(this.#now);
    if (this.#health.outage) this.notice();
  }

  /** Of the shards that are ready, one of the queue that has sent least lately; -1 if none may start yet. */
  #nextPaced(pacer: Pacer): number {
    const places = this.#ready.map(({ turn }) => (this.#mayStart(turn) ? pacer.placeOf(turn.queue) : NEVER));
    const first = Math.min(...places);
    if (first === NEVER) return -1;
    const waitMs = pacer.waitMs();
    if (waitMs === 0) return places.indexOf(first);
    this.resumeAt = this.#now + waitMs;
    return -1;
  }

  /** A queue's second request leaves a slot for other queues, and a failing queue has no second. */
  #mayStart({ inFlight, queue }: Turn): boolean {
    if (inFlight === 0) return true;
    const isShared = this.context.store.queues.size > this.context.destination.partitions;
    return !queue.state.failure && (!isShared || this.inFlight + 1 < this.leases.slots);
  }

  async #send(turn: Turn, shard: number): Promise<void> {
    const { store, log, destination, pacer } = this.context;
    const { queue, sender } = turn;
    pacer?.begin(queue);
    [this.inFlight, turn.inFlight, this.allowance] = [this.inFlight + 1, turn.inFlight + 1, this.allowance - 1];
    const setback = await sender.step(shard).catch((error): Setback => {
      log("outbox_failed", { destination: destination.name, tenant: queue.tenant, reason: messageOf(error) });
      return { kind: "internal", status: 0, reason: messageOf(error) };
    });
    pacer?.end(queue);
    [this.inFlight, turn.inFlight] = [this.inFlight - 1, turn.inFlight - 1];
    if (store.broken) return this.onChange();
    if (setback && (setback.retryAfterMs ?? 0) >= (turn.setback?.retryAfterMs ?? 0)) turn.setback = setback;
    if (!setback && sender.unfinished.includes(shard) && !turn.ending) this.#ready.push({ turn, shard });
    if (sender.takeSuccess()) {
      this.planner.deliveredUpToMs = Math.max(this.planner.deliveredUpToMs, queue.state.deliveredUpToMs ?? 0);
      if (this.#health.noteSuccess(this.#now)) this.notice();
      turn.failing = false;
    }
    if (setback || turn.ending || sender.unfinished.length === 0) this.#end(turn);
    this.onChange();
  }

  #end(turn: Turn, then?: () => void): void {
    const { queue, setback } = turn;
    if (then) turn.onEnd.push(then);
    if (!turn.ending && turn.sender.unfinished.length > 0) this.#ready = this.#ready.filter((one) => one.turn !== turn);
    turn.ending = true;
    if (turn.inFlight > 0 || !this.#turns.delete(queue)) return;
    const hadOutage = this.#health.outage !== undefined;
    turn.sender.finish();
    if (setback) this.#health.noteSetback(queue, setback);
    if (this.#turns.size === 0) this.claimMemory(0);
    this.notice(queue.state.closed || this.heldBack || this.#health.outage ? undefined : queue);
    for (const run of turn.onEnd) run();
    if (this.#health.outage && !hadOutage) void this.interrupt(() => true);
  }
}
