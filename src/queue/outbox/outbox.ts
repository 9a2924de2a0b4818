import { messageOf } from "../../model/error.ts";
import type { DeadLetterQuery } from "../../storage/dead-letter-store.ts";
import type { Bucket } from "../../storage/payload-store.ts";
import type { Sql } from "../../storage/sql.ts";
import { addressOf } from "../address.ts";
import { NEVER } from "../clock.ts";
import { LONGEST_MEMORY_MS } from "../destination.ts";
import type { Admission, Consignment, DeadLetterAction, OutboxApi, OutboxReport, Prompt } from "../protocol.ts";
import { admit } from "./admit.ts";
import { Alarm } from "./alarm.ts";
import { discardBacklog, removeEntries } from "./backlog.ts";
import { settleDeadLetters, trimDeadLetters } from "./dead-letters.ts";
import { Drain, type DrainSurroundings } from "./drain.ts";
import { Membership } from "./membership.ts";
import { Queue } from "./queue.ts";

/** What one Durable Object has to itself. */
export interface Premises {
  sql: Sql;
  bucket: Bucket | undefined;
  setAlarm(at: number): void;
}

/** An outbox that has been empty this long tells the directory, and sets no more alarms. */
const QUIET_MS = 10 * 60_000;
/** One with work waiting wakes at least this often, in case the configuration has changed. */
const LOOK_EVERY_MS = 5 * 60_000;
const TIDY_RETRY_MS = 30_000;

/** One tenant's backlog for one destination, or one partition of it. */
export class OutboxLogic implements OutboxApi {
  readonly #queue: Queue;
  readonly #membership: Membership;
  readonly #drain: Drain;
  readonly #alarm: Alarm;
  readonly #world: DrainSurroundings;
  /** Settles when the turn, or the operator's change to the backlog, is over. */
  #occupied: Promise<unknown> | undefined;
  #awake = false;
  #changesUnderWay = 0;
  #tidyAfter = 0;

  constructor({ sql, bucket, setAlarm }: Premises, world: DrainSurroundings) {
    this.#queue = new Queue(sql, bucket, world.clock);
    this.#membership = new Membership(this.#queue, world);
    this.#drain = new Drain(this.#queue, this.#membership, world);
    this.#alarm = new Alarm(setAlarm, world.clock);
    this.#world = world;
    if (this.#queue.entries.rebuilt) world.log("outbox_state_rebuilt", { ...this.#queue.address });
  }

  async accept(name: string, consignment: Consignment): Promise<Admission> {
    this.#queue.entries.name = name;
    const address = addressOf(name);
    const destination = this.#world.destinations.get(address.destination);
    if (destination?.mode !== "staged" || destination.partitions !== address.partitions) return "reconfigured";
    if (this.#queue.state.movedTo !== undefined) {
      // The name is in use again. What was moved must reach its new destination before this outbox can serve it.
      if (this.#queue.state.waiting.count > 0) return "moved";
      await this.#move(undefined);
    }
    return this.#change(() => admit(this.#queue, destination, consignment));
  }

  report(name: string): OutboxReport {
    this.#queue.entries.name = name;
    this.#arm();
    return this.#queue.report();
  }

  prompt(name: string, prompt: Prompt): OutboxReport {
    if (prompt === "halt") this.#drain.halt();
    else if (prompt !== "follow") this.#drain.look();
    if (prompt !== "halt" && prompt !== "look") this.#skipWaits(prompt);
    this.#drain.noteArrival();
    return this.report(name);
  }

  meet(name: string, sibling: string): void {
    this.#queue.entries.name = name;
    this.#membership.meet(sibling);
    this.#drain.halt();
  }

  /** The alarm's work. */
  async wake(): Promise<void> {
    this.#alarm.noteRung();
    if (this.#awake || this.#queue.entries.name === "") return;
    this.#awake = true;
    try {
      await this.#exclusively(() => this.#drain.takeTurn());
      await this.#tidy();
    } finally {
      this.#awake = false;
      this.#arm();
    }
  }

  findDeadLetters(query: DeadLetterQuery) {
    return this.#queue.deadLetters.find(query);
  }

  async readDeadLetter(id: number) {
    const [row] = this.findDeadLetters({ after: id - 1, through: id, limit: 1 });
    return row && this.#queue.inspect("dead_letters", row);
  }

  async settleDeadLetters(action: DeadLetterAction, query: DeadLetterQuery) {
    if (this.#queue.state.dead.count === 0) return { ids: [], through: 0 };
    return this.#amend(() => settleDeadLetters(this.#queue, action, query));
  }

  async trimDeadLetters(maxBytes: number): Promise<OutboxReport> {
    await this.#change(() => this.#queue.update((draft) => trimDeadLetters(this.#queue, draft, maxBytes)));
    return this.#queue.report();
  }

  findEntries(search: string, after: number, limit: number) {
    return this.#queue.entries.search(search, after, limit);
  }

  async readEntry(id: number) {
    const row = this.#queue.entries.get(id);
    return row && this.#queue.inspect("entries", row);
  }

  removeEntries(ids: number[]): Promise<number> {
    return this.#amendBacklog(() => removeEntries(this.#queue, ids));
  }

  discardBacklog(): Promise<number> {
    return this.#amendBacklog(() => discardBacklog(this.#queue));
  }

  async moveBacklog(to: string): Promise<number> {
    const { units } = this.#queue.state.waiting;
    await this.#move(to === this.#queue.address.destination ? undefined : to);
    return units;
  }

  async #move(movedTo: string | undefined): Promise<void> {
    const from = this.#queue.destination;
    if (this.#queue.state.movedTo !== movedTo) await this.#membership.reappear();
    await this.#exclusively(async () => {
      if (this.#queue.state.movedTo === movedTo) return;
      this.#queue.update((draft) => Object.assign(draft, { movedTo, listing: "entering", failure: undefined }));
      this.#drain.look();
    });
    await this.#change(() => this.#membership.tell(from));
  }

  #skipWaits(prompt: "follow" | "hurry" | "flush"): void {
    const { waiting, failure, flushThrough, lastEntry } = this.#queue.state;
    const retryNow = failure !== undefined && prompt !== "follow";
    if (waiting.count === 0 || (flushThrough === lastEntry && !retryNow)) return;
    this.#queue.update((draft) => {
      draft.flushThrough = lastEntry;
      if (!draft.failure || !retryNow) return;
      const asked = prompt === "hurry" ? (draft.failure.retryAfterMs ?? 0) : 0;
      draft.failure.retryAt = Math.min(draft.failure.retryAt, draft.failure.at + asked);
    });
  }

  /** Only a listed outbox may change, so that the directory knows to ask for its news. */
  async #change<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    this.#changesUnderWay++;
    try {
      await this.#membership.enter();
      return await work();
    } finally {
      this.#changesUnderWay--;
      this.#drain.noteArrival();
      this.#arm();
    }
  }

  /** An operator's change, which the directory hears of at once. */
  async #amend<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    const result = await this.#change(work);
    await this.#membership.tell(this.#queue.destination).catch((error) => this.#logError(error));
    return result;
  }

  async #amendBacklog(work: () => number): Promise<number> {
    if (this.#queue.state.waiting.count === 0) return 0;
    return this.#amend(() => this.#exclusively(async () => work()));
  }

  async #exclusively<Result>(work: () => Promise<Result>): Promise<Result> {
    while (this.#occupied) {
      this.#drain.halt();
      await this.#occupied;
    }
    const running = work();
    this.#occupied = Promise.allSettled([running]).then(() => {
      this.#occupied = undefined;
    });
    return running;
  }

  async #tidy(): Promise<void> {
    const queue = this.#queue;
    if (queue.now() < this.#tidyAfter) return;
    try {
      this.#forgetOldKeys();
      if (queue.state.listing === "entering") await this.#membership.enter();
      if (this.#quietAt() <= queue.now()) await this.#membership.retire();
      await queue.payloads.sweep();
    } catch (error) {
      this.#tidyAfter = queue.now() + TIDY_RETRY_MS;
      this.#logError(error);
    }
  }

  #forgetOldKeys(): void {
    const queue = this.#queue;
    const rememberMs = this.#world.destinations.get(queue.destination)?.rememberMs ?? LONGEST_MEMORY_MS;
    if (queue.now() < queue.state.prunedAt + rememberMs) return;
    queue.update((draft) => {
      draft.prunedAt = queue.now();
      queue.entries.forgetBefore(queue.now() - rememberMs);
    });
  }

  #quietAt(): number {
    const { waiting, listing, touchedAt } = this.#queue.state;
    const occupied = waiting.count > 0 || listing === "idle" || this.#changesUnderWay > 0;
    return occupied ? NEVER : touchedAt + QUIET_MS;
  }

  /** While the alarm runs it is still stored, and would ring again after a crash. */
  #arm(): void {
    if (this.#awake) return;
    try {
      this.#alarm.ringBy(this.#nextWorkAt());
    } catch (error) {
      this.#logError(error);
      this.#alarm.ringBy(this.#queue.now() + TIDY_RETRY_MS);
    }
  }

  #nextWorkAt(): number {
    const queue = this.#queue;
    const { waiting, listing } = queue.state;
    const sendAt = waiting.count > 0 ? Math.min(this.#drain.dueAt, queue.now() + LOOK_EVERY_MS) : NEVER;
    const enterAt = listing === "entering" ? queue.now() + TIDY_RETRY_MS : NEVER;
    const tidyAt = Math.min(enterAt, this.#quietAt(), queue.payloads.sweepAt() ?? NEVER);
    return Math.min(sendAt, Math.max(tidyAt, this.#tidyAfter));
  }

  #logError(error: unknown): void {
    const { destination, address } = this.#queue;
    this.#world.log("outbox_failed", { destination, tenant: address.tenant, reason: messageOf(error) });
  }
}
