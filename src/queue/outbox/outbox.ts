import { groupBy } from "../../model/entry-of.ts";
import { messageOf } from "../../model/error.ts";
import { thisIsolate } from "../../runtime/this-isolate.ts";
import { EVERY_TENANT } from "../../storage/directory-store.ts";
import type { Table } from "../../storage/outbox/rows.ts";
import { type Source, sumCounters } from "../../storage/outbox/state.ts";
import { NEVER, sleep } from "../clock.ts";
import type { Dependencies } from "../dependencies.ts";
import type { Destination } from "../destination.ts";
import type { Exporter } from "../exporter.ts";
import type * as Message from "../messages.ts";
import type { Alarm } from "./alarm.ts";
import { discardEntries, removeEntries, skipFirst } from "./backlog.ts";
import { saveQueues } from "./backup.ts";
import { DeadLetters } from "./dead-letters.ts";
import { findRows, readRow, reportOf } from "./find.ts";
import { Health } from "./health.ts";
import { Intake } from "./intake.ts";
import { LeaseHolder, RENEW_EVERY_MS } from "./lease.ts";
import type { DrainMemory } from "./memory.ts";
import { Pacer } from "./pacer.ts";
import { Restore } from "./restore.ts";
import type { RoundContext } from "./round.ts";
import { Scheduler } from "./scheduler.ts";
import type { Queue, Store } from "./store.ts";
import { foldClosedQueues, handOver, Transfers } from "./transfer.ts";

export interface OutboxDependencies extends Dependencies {
  memory: DrainMemory;
  exporterFor(destination: Destination, tenant: string): Exporter;
}

/** An outbox that cannot send what it has wakes this often, in case the configuration has changed. */
const LOOK_EVERY_MS = 5 * 60_000;
/** What sends have changed waits this long at most for a commit that is due anyway. */
const COMMIT_WITHIN_MS = 1500;
const SWEEP_RETRY_MS = 30_000;
const DISCARDED_AT_ONCE = 2000;
/** A commit writes to the log as much as it deletes, and a full disk has little room for that. */
const DISCARDED_BYTES_AT_ONCE = 4 * 2 ** 20;
/** How long a test may wait for a slot, and an operator for queues that are on their way here. */
const PATIENCE_MS = 1000;

/** Many tenants' queues for one destination. */
export class Outbox implements Message.OutboxApi {
  readonly #context: RoundContext;
  readonly #leases: LeaseHolder;
  readonly #intake: Intake;
  readonly #scheduler: Scheduler;
  readonly #transfers: Transfers;
  readonly #restore: Restore;
  /** The directory has heard of this outbox, and of the queues that a change of `partitions` or `backends` has closed. */
  #isListed: boolean;
  readonly #takesData: boolean;
  #timer: { at: number; cancel(): void } | undefined;
  #commitAt = NEVER;
  #sweepAfter = 0;
  #accepting = 0;

  /** A destination that is no longer configured has no `url`. */
  constructor(
    readonly name: string,
    readonly store: Store,
    private readonly destination: Destination,
    private readonly alarm: Alarm,
    private readonly dependencies: OutboxDependencies,
  ) {
    const { clock, log, memory, exporterFor } = dependencies;
    const changed = () => this.#afterChange();
    this.#leases = new LeaseHolder(
      name,
      dependencies,
      () => this.#takeSummary(),
      (granted) => this.#onLease(granted),
    );
    this.#context = {
      ...{ store, destination, log, openedAt: clock.now(), latency: {} },
      health: new Health(store, destination),
      pacer: destination.bytesPerSecond ? new Pacer(clock, changed) : undefined,
      deadLetters: new DeadLetters(store, destination.deadLetters, () => this.#leases.lease),
      exporterFor: (tenant) => exporterFor(destination, tenant),
    };
    this.#intake = new Intake(store, destination, dependencies, () => this.#leases.lease.otherBytes);
    this.#scheduler = new Scheduler(
      this.#context,
      this.#leases,
      (bytes) => memory.claim(name, bytes, clock.now()),
      changed,
    );
    this.#transfers = new Transfers(store, name, destination.cold, dependencies, () => this.#lookAgain());
    this.#restore = new Restore(store, destination, dependencies.home, (queue) => this.#closeIfOutdated(queue));
    this.#scheduler.stopped = store.halted;
    this.#isListed = store.setting("partitions") === this.#division;
    this.#takesData = dependencies.destinations.has(destination.name) && !destination.backends;
    for (const queue of store.queues.values()) this.#closeIfOutdated(queue);
    store.commit();
    if (store.rebuilt) log("outbox_state_rebuilt", { destination: destination.name });
  }

  /** Call it for every call and alarm: each gives the object a new allowance of requests. */
  noteEvent(): void {
    this.#scheduler.allowance = this.dependencies.home.sendsPerAlarm;
  }

  async accept(offers: Message.Offer[]): Promise<(Message.Admission | Error)[]> {
    const { destination, store } = this;
    if (destination.mode !== "staged" || offers.some(({ partitions, share }) => !this.#takes(partitions, share)))
      return offers.map(() => "reconfigured");
    if (!this.#isListed) {
      await this.#leases.renew();
      if (!this.#isListed) store.set("partitions", this.#division);
      this.#isListed = true;
    }
    if (store.halted) return offers.map(() => "halted");
    this.#accepting++;
    const admissions = await Promise.all(
      offers.map((offer) => this.#admit(offer).catch((error) => new Error(messageOf(error)))),
    );
    this.#accepting--;
    this.#arm();
    return admissions;
  }

  async report(tenant?: string): Promise<Message.QueueReport[]> {
    await this.#catchUp();
    return this.store.ofTenant(tenant).map((queue) => reportOf(queue, this.#context.health, this.#now));
  }

  totals() {
    return sumCounters(this.store.ofTenant(undefined).map(({ state }) => state));
  }

  summary(): Message.Summary {
    const { store, destination } = this;
    const { pacer } = this.#context;
    const { planner, heldBack, inFlight } = this.#scheduler;
    const positions = planner.positions({ ...this.#leases.lease, pausedTenants: this.#pausedTenants }, this.#now);
    this.#arm();
    return {
      ...positions,
      rate: pacer && { wanted: pacer.wanted, held: pacer.bytesPerSecond },
      ...{
        partitions: destination.partitions,
        layout: destination.layout,
        wanted: this.#wanted,
        held: Math.max(this.#leases.lease.slots, inFlight),
      },
      ...{ bytes: { ...store.bytes }, refusing: this.#intake.refusing },
      ...{ heldBackMs: heldBack?.head?.newestMs ?? NEVER, heldBackFailedAt: heldBack?.state.failure?.at },
      ...{ deliveredUpToMs: planner.deliveredUpToMs, lastSuccessAt: this.#context.health.lastSuccessAt },
    };
  }

  renew(): Promise<void> {
    return this.#leases.renew();
  }

  async test(which: "slowest" | "held_back"): Promise<boolean> {
    const scheduler = this.#scheduler;
    const queue = which === "slowest" ? scheduler.planner.slowest(this.#leases.lease, this.#now) : scheduler.heldBack;
    const start = this.#now;
    scheduler.letThrough(queue);
    this.#afterChange();
    try {
      for (; queue && this.#now - start < PATIENCE_MS; await sleep(this.store.clock, PATIENCE_MS / 10)) {
        await scheduler.endOfTurn(queue);
        if ((queue.state.lastDeliveredAt ?? 0) >= start) return true;
        if ((queue.state.failure?.at ?? 0) >= start) return false;
      }
    } finally {
      scheduler.letThrough(undefined);
    }
    throw new Error("the queue could not be tried");
  }

  async finish(isolate: string): Promise<void> {
    if (isolate !== thisIsolate()) return;
    this.#scheduler.stopped = true;
    await this.#scheduler.interrupt(() => true);
    this.store.commit();
  }

  async find<T extends Table>(table: T, query: Message.Query) {
    await this.#catchUp();
    return findRows(this.store, table, query);
  }

  async read<T extends Table>(table: T, place: Message.Place) {
    await this.#catchUp();
    return readRow(this.store, table, place);
  }

  async settleDeadLetters(action: Message.DeadLetterAction, query: Message.Query): Promise<Message.Place[]> {
    const { store } = this;
    await this.#catchUp();
    const letters = findRows(store, "dead_letters", query).filter(({ place }) => !this.#queueAt(place).state.source);
    store.commit(() => {
      for (const { place, row } of letters) this.#context.deadLetters.settle(action, this.#queueAt(place), row);
    });
    this.#context.health.hurry([...store.backlog].filter(({ state }) => state.failure?.kind === "dead_letters_full"));
    this.#lookAgain();
    return letters.map(({ place }) => place);
  }

  flush(tenant?: string): number {
    const waiting = this.store.ofTenant(tenant).filter(({ head }) => head);
    for (const queue of waiting) queue.flushThrough = queue.state.lastEntry;
    this.#context.health.hurry(waiting);
    this.#lookAgain();
    return waiting.length;
  }

  async discard(tenant?: string) {
    let [units, room, bytes] = [0, DISCARDED_AT_ONCE, DISCARDED_BYTES_AT_ONCE];
    for (const queue of this.store.ofTenant(tenant)) {
      if (!queue.head) continue;
      if (room <= 0 || bytes <= 0) break;
      await this.#transfers.complete(queue);
      const most = { count: room, bytes };
      bytes -= queue.state.waiting.bytes;
      room -= Math.max(DISCARDED_AT_ONCE / 200, queue.state.waiting.count);
      units += await this.#amend(queue, () => discardEntries(this.store, queue, most));
    }
    return { units, more: room <= 0 || bytes <= 0 };
  }

  async removeEntries(places: Message.Place[]): Promise<number> {
    let units = 0;
    for (const [id, own] of groupBy(places, (place) => place.queue)) {
      const queue = this.store.queues.get(id);
      const ids = own.map((place) => place.id);
      if (queue) units += await this.#amend(queue, () => removeEntries(this.store, queue, ids));
    }
    return units;
  }

  async skip(id: number): Promise<number> {
    const queue = this.store.queues.get(id);
    return queue ? this.#amend(queue, () => (queue.head ? skipFirst(this.#context, queue) : 0)) : 0;
  }

  async adopt(adoptions: Message.Adoption[], now: boolean): Promise<void> {
    const queues = this.#transfers.adopt(adoptions);
    this.#lookAgain();
    if (!now) return;
    await this.#leases.renew();
    const hasLeft = () => queues.every(({ state }) => !state.source || state.source.copied);
    for (; !hasLeft(); await sleep(this.store.clock, PATIENCE_MS / 50)) {
      const failure = queues.find(({ state }) => state.source && state.failure)?.state.failure;
      if (failure) throw new Error(failure.reason);
    }
  }

  async handOver(source: Source, taker: string): Promise<Message.Page> {
    const queue = this.store.queues.get(source.queue);
    return queue ? this.#amend(queue, () => handOver(this.store, source, taker)) : { rows: [] };
  }

  async halt(halted: boolean): Promise<void> {
    const { store } = this;
    if (!halted && !store.halted) return;
    if (!halted) await this.#restore.dropUnfinished();
    // Without a new lease it might not know that a restore has paused it.
    if (!halted && store.queues.size > 0) await this.#leases.renew();
    store.set("halted", Number(halted));
    store.halted = halted;
    this.#scheduler.stopped = halted;
    if (halted) await this.#scheduler.interrupt(() => true);
    while (store.halted && this.#accepting > 0) await sleep(store.clock, PATIENCE_MS / 50);
    store.commit();
    this.#lookAgain();
  }

  async save(from: Message.BackupPosition): Promise<Message.SavedQueues> {
    const arriving = [...this.store.backlog].filter(({ state }) => state.source);
    for (const queue of arriving) await this.#transfers.complete(queue);
    return saveQueues(this.store, from);
  }

  clear(): Promise<void> {
    return this.#restore.clear();
  }

  async restore(page: number, parts: Message.QueuePart[]): Promise<void> {
    const { store } = this;
    // The directory must list an outbox before that holds anything.
    if (store.queues.size === 0) await this.#leases.renew();
    // One of a destination that is not configured was unknown when the restore began.
    if (store.queues.size === 0 && store.setting("restoredPage") === undefined) await this.halt(true);
    await this.#restore.load(page, parts);
  }

  /** The alarm's work. Sends are started here or by a timer, and may outlast either. */
  async ring(): Promise<void> {
    const { store } = this;
    if (!store.halted) foldClosedQueues(store);
    this.#commitAt = Math.min(this.#commitAt, this.#now + COMMIT_WITHIN_MS);
    this.#run();
    if (this.#sweepAt() > this.#now) return;
    await store.payloads.sweep().catch((error) => {
      this.#sweepAfter = this.#now + SWEEP_RETRY_MS;
      this.#logError(error);
    });
    this.#afterChange();
  }

  get #now(): number {
    return this.store.clock.now();
  }

  /** All that decides which series its open queues hold. */
  get #division(): string | number {
    const { partitions, share } = this.destination;
    return share === undefined ? partitions : `${partitions} ${share}`;
  }

  /** Whether new data is divided in this way. */
  #takes(partitions: number, share: string | undefined): boolean {
    return this.#takesData && partitions === this.destination.partitions && share === this.destination.share;
  }

  get #wanted(): number {
    return Math.min(this.#scheduler.wanted, this.dependencies.home.connections, this.destination.maxConcurrency);
  }

  /** After a pause of the whole destination, the others must know how far this outbox is before any sends. */
  get #pausedTenants(): string[] {
    return this.#leases.lease.pausedTenants.filter((tenant) => tenant !== EVERY_TENANT);
  }

  #closeIfOutdated(queue: Queue): void {
    if (this.destination.url === undefined || queue.state.closed || this.#takes(queue.partitions, queue.state.share))
      return;
    this.store.replaceState(queue, { ...queue.state, closed: true });
  }

  async #admit(offer: Message.Offer): Promise<Message.Admission> {
    const wasRefusing = this.#intake.refusing?.everyone;
    let admission = await this.#intake.admit(offer);
    const { refusing } = this.#intake;
    const isNews = refusing && (refusing.everyone !== wasRefusing || this.#leases.ageMs > PATIENCE_MS);
    if (admission === "storage_full" && isNews) {
      // Readiness must know, and other outboxes may have made room.
      await this.#leases.renew();
      admission = await this.#intake.admit(offer);
    }
    const queue = this.store.find(offer);
    if (queue) this.#scheduler.notice(queue);
    return admission;
  }

  #queueAt({ queue }: Message.Place): Queue {
    return this.store.queues.get(queue) as Queue;
  }

  /** What an operator is shown is on disk, and includes queues that are nearly here. */
  async #catchUp(): Promise<void> {
    this.#afterChange();
    for (let waited = 0; !this.#transfers.isIdle && waited < PATIENCE_MS; waited += 20)
      await sleep(this.store.clock, 20);
    this.store.commit();
  }

  async #amend<Result>(queue: Queue, work: () => Result | Promise<Result>): Promise<Result> {
    try {
      await this.#transfers.complete(queue);
      return await this.#scheduler.exclusively(queue, work);
    } finally {
      this.#lookAgain();
    }
  }

  #takeSummary(): Message.Summary {
    const summary = this.summary();
    this.#scheduler.settleDemand();
    this.#context.pacer?.settleDemand();
    return summary;
  }

  #onLease(granted: boolean): void {
    if (granted && !this.store.broken) {
      const { pausedTenants, lastSuccessAt, bytesPerSecond = 0 } = this.#leases.lease;
      this.#context.pacer?.setRate(bytesPerSecond);
      const paused = new Set(pausedTenants);
      if (paused.size > 0)
        void this.#scheduler.interrupt(({ tenant }) => paused.has(EVERY_TENANT) || paused.has(tenant));
      this.#context.health.noteSuccess(lastSuccessAt);
      this.#scheduler.forgetPlan();
      this.#guarded(() => this.#context.deadLetters.enforceBound());
    }
    this.#afterChange();
  }

  #lookAgain(): void {
    this.#scheduler.notice();
    this.#afterChange();
  }

  #afterChange(): void {
    this.#commitAt = Math.min(this.#commitAt, this.#now + COMMIT_WITHIN_MS);
    this.#guarded(() => this.#run());
  }

  /** A broken store is opened anew by the next call, or else by the alarm. */
  #guarded(work: () => void): void {
    try {
      if (!this.store.broken) work();
      if (!this.store.broken) return;
    } catch (error) {
      this.#logError(error);
    }
    this.alarm.ringBy(this.#now + RENEW_EVERY_MS);
  }

  #run(): void {
    const { store } = this;
    const scheduler = this.#scheduler;
    const transferAt = this.#transfers.run();
    scheduler.run();
    if (this.#renewAt() <= this.#now) this.#leases.renew().catch(() => {});
    const isQuiet = scheduler.isIdle && scheduler.planAt > this.#commitAt;
    if (isQuiet || this.#commitAt <= this.#now) store.commit();
    if (!store.hasChanged()) this.#commitAt = NEVER;
    this.#arm(transferAt, this.#sweepAt());
  }

  get #isSending(): boolean {
    const isPaused = this.store.halted || this.#leases.lease.pausedTenants.includes(EVERY_TENANT);
    return this.store.backlog.size > 0 && this.destination.url !== undefined && !isPaused;
  }

  #renewAt(): number {
    const { inFlight, heldBack } = this.#scheduler;
    const activity = { wanted: this.#wanted, inFlight, isHeldBack: heldBack !== undefined, isSending: this.#isSending };
    return this.#leases.renewAt({ ...activity, bytes: this.store.bytes });
  }

  #sweepAt(): number {
    return Math.max(this.#sweepAfter, this.store.payloads.sweepAt() ?? NEVER);
  }

  /** Short waits are a timer's, which costs nothing. The alarm is there in case the timer dies with the object. */
  #arm(transferAt = NEVER, sweepAt = NEVER): void {
    const now = this.#now;
    const at = Math.min(this.#scheduler.planAt, this.#scheduler.resumeAt, this.#renewAt(), this.#commitAt, transferAt);
    const isActive = this.#isSending || !this.#transfers.isIdle || this.store.hasChanged();
    const watchAt = isActive ? now + RENEW_EVERY_MS : this.store.backlog.size > 0 ? now + LOOK_EVERY_MS : NEVER;
    const soonest = this.#scheduler.isOutOfSends ? now : Math.max(at, now + RENEW_EVERY_MS);
    this.alarm.ringBy(Math.min(watchAt, soonest, Math.max(sweepAt, now + PATIENCE_MS)));
    if (at > now + RENEW_EVERY_MS || at >= (this.#timer?.at ?? NEVER)) return;
    this.#timer?.cancel();
    const cancel = this.store.clock.after(Math.max(0, at - now), () => {
      this.#timer = undefined;
      this.#guarded(() => this.#run());
    });
    this.#timer = { at, cancel };
  }

  #logError(error: unknown): void {
    this.dependencies.log("outbox_failed", { destination: this.destination.name, reason: messageOf(error) });
  }
}
