import { upgradeOutbox } from "../../storage/outbox/format-1.ts";
import { Journal } from "../../storage/outbox/journal.ts";
import { type DeadLetter, type Entry, Rows } from "../../storage/outbox/rows.ts";
import { migrateOutbox, type QueueName, scopeOf } from "../../storage/outbox/schema.ts";
import { type Amount, addFiltered, emptyState, type QueueState } from "../../storage/outbox/state.ts";
import { type Bucket, PayloadStore } from "../../storage/payload-store.ts";
import type { Sql } from "../../storage/sql.ts";
import type { Clock } from "../clock.ts";
import type { Bytes } from "../messages.ts";
import { RepeatKeys } from "./repeat-keys.ts";

/** One tenant's data for one destination, or one partition of it. */
export interface Queue extends QueueName {
  state: QueueState;
  /** Its first entry. A queue that is being filled from another outbox has one even before its rows have come. */
  head?: Pick<Entry, "id" | "at" | "newestMs">;
  /** Entries up to this one go without waiting for others. */
  flushThrough: number;
  /** When its last round began. */
  servedAt: number;
}

type Setting = "name" | "partitions" | "halted" | "restoredPage" | "restoringQueue";

const PAGE = 1000;

/**
 * An outbox's queues. Memory is changed first, and `commit` then stores every change at once. Accepting needs no commit:
 * an entry that is newer than its queue's stored state is counted again when the outbox opens.
 */
export class Store {
  readonly queues = new Map<number, Queue>();
  /** The queues that have a head. */
  readonly backlog = new Set<Queue>();
  readonly bytes: Bytes = { waiting: 0, dead: 0, partial: 0 };
  readonly entries: Rows<Entry>;
  readonly deadLetters: Rows<DeadLetter>;
  readonly payloads: PayloadStore;
  readonly keys: RepeatKeys;
  /** Whether a stored state was damaged, and the queues were counted again from their rows. */
  readonly rebuilt: boolean;
  /** A commit has failed, so memory is ahead of the disk. The outbox must be opened anew. */
  broken = false;
  /** For a final backup or a restore, the outbox neither accepts nor sends. */
  halted: boolean;
  readonly #journal: Journal;
  readonly #open = new Map<string, Queue>();
  readonly #changed = new Set<Queue>();
  #deferred: (() => void)[] = [];
  #stampedAt = 0;

  constructor(
    readonly sql: Sql,
    bucket: Bucket | undefined,
    readonly clock: Clock,
    rememberMs: number,
  ) {
    migrateOutbox(sql);
    upgradeOutbox(sql, new Journal(sql));
    this.halted = this.setting("halted") === 1;
    this.entries = new Rows(sql, "entries");
    this.deadLetters = new Rows(sql, "dead_letters");
    this.payloads = new PayloadStore(sql, bucket, () => clock.now());
    this.#journal = new Journal(sql);
    const { states, keys, damaged } = this.#journal.read();
    this.keys = new RepeatKeys(keys, rememberMs, clock);
    const stored = new Map(states.map((state) => [state.id, state]));
    // Only an outbox of format 1 has a queue 0, and that has a state unless it was damaged.
    const rows = sql.query<QueueName & { id: number }>("SELECT id, tenant, partition, partitions FROM queues");
    this.rebuilt = damaged || (rows[0]?.id === 0 && !stored.has(0));
    for (const { id, ...name } of rows) {
      const state = stored.get(id) ?? emptyState(id);
      const queue = this.#add(name, this.rebuilt ? this.#recount(state) : state);
      if (this.rebuilt) this.change(queue);
      else this.#countNewerEntries(queue);
      this.findHead(queue);
    }
  }

  setting(name: Setting): string | number | undefined {
    return this.sql.query<{ value: string | number }>("SELECT value FROM settings WHERE name = ?", name)[0]?.value;
  }

  set(name: Setting, value: string | number): void {
    this.sql.query("INSERT OR REPLACE INTO settings VALUES (?, ?)", name, value);
  }

  /** The queue that takes new data of this name. */
  find(name: QueueName): Queue | undefined {
    return this.#open.get(scopeOf(name));
  }

  ofTenant(tenant: string | undefined): Queue[] {
    return [...this.queues.values()].filter(
      (queue) => !queue.state.takenBy && queue.tenant === (tenant ?? queue.tenant),
    );
  }

  create(name: QueueName, state: Partial<QueueState> = {}): Queue {
    const insert = "INSERT INTO queues (tenant, partition, partitions) VALUES (?, ?, ?) RETURNING id";
    const { id } = this.sql.query(insert, name.tenant, name.partition, name.partitions)[0] as { id: number };
    return this.#add(name, { ...emptyState(id), ...state });
  }

  /** For a queue that has no rows left. */
  remove(queue: Queue): void {
    this.replaceState(queue, { ...emptyState(queue.state.id), closed: true });
    this.queues.delete(queue.state.id);
    this.#changed.delete(queue);
    this.defer(() => this.sql.query("DELETE FROM queues WHERE id = ?", queue.state.id));
  }

  /** Marks a queue's state as changed, and returns it. */
  change(queue: Queue): QueueState {
    this.#changed.add(queue);
    return queue.state;
  }

  hasChanged(queue?: Queue): boolean {
    return queue ? this.#changed.has(queue) : this.#changed.size > 0;
  }

  replaceState(queue: Queue, state: QueueState): void {
    this.#countBytes(queue.state, -1);
    queue.state = state;
    this.#countBytes(this.change(queue), 1);
    if (!state.closed) this.#open.set(scopeOf(queue), queue);
    else if (this.find(queue) === queue) this.#open.delete(scopeOf(queue));
    this.findHead(queue);
  }

  /** Adds a row to one of a queue's amounts, or with `sign` -1 takes it away. */
  tally(queue: Queue, kind: keyof Bytes, row: Omit<Amount, "count">, sign: 1 | -1 = 1): void {
    const amount = this.change(queue)[kind];
    amount.count += sign;
    amount.units += sign * row.units;
    amount.bytes += sign * row.bytes;
    this.bytes[kind] += sign * row.bytes;
  }

  /** Counts an entry whose row has been written. */
  noteEntry(queue: Queue, { id, at, newestMs, units, bytes }: Entry): void {
    this.tally(queue, "waiting", { units, bytes });
    queue.state.lastEntry = id;
    queue.state.newestMs = newestMs;
    queue.head ??= { id, at, newestMs };
    this.backlog.add(queue);
  }

  /** Call it after a queue's first entries have gone. */
  findHead(queue: Queue): void {
    const { state } = queue;
    const [first] = state.waiting.count > 0 ? this.entries.list(state.id, state.doneThrough, 1) : [];
    const head = first ?? (state.source && { id: 0, at: 0, newestMs: state.newestMs });
    queue.head = head && !state.takenBy ? { id: head.id, at: head.at, newestMs: head.newestMs } : undefined;
    if (queue.head) this.backlog.add(queue);
    else if (this.backlog.delete(queue)) Object.assign(this.change(queue), { failure: undefined, full: undefined });
  }

  /** Never earlier than the last, even if the clock is set back, so that a queue's first entry is its oldest. */
  stamp(): number {
    this.#stampedAt = Math.max(this.#stampedAt, this.clock.now());
    return this.#stampedAt;
  }

  /** Keeps a write for the next commit. */
  defer(write: () => void): void {
    this.#deferred.push(write);
  }

  /** Stores all that has changed, and what `work` changes, in one transaction. */
  commit<Result>(work?: () => Result): Result {
    if (this.broken) throw new Error("the outbox is being opened anew after a failed write");
    if (!work && this.#changed.size + this.#deferred.length === 0) return undefined as Result;
    try {
      return this.sql.transaction(() => {
        this.#writeDeferred();
        const result = work?.() as Result;
        this.#writeDeferred();
        this.#writeStates();
        return result;
      });
    } catch (error) {
      this.broken = true;
      throw error;
    }
  }

  #writeDeferred(): void {
    for (const write of this.#deferred.splice(0)) write();
  }

  #writeStates(): void {
    const statesOf = (queues: Iterable<Queue>) => Array.from(queues, ({ state }) => state);
    const keys = this.keys.takeUnsaved();
    if (this.#journal.isLong) {
      this.#journal.compact(statesOf(this.queues.values()), keys, this.clock.now(), this.keys.prune());
    } else this.#journal.append(statesOf(this.#changed), keys);
    this.#changed.clear();
  }

  #add({ tenant, partition, partitions }: QueueName, state: QueueState): Queue {
    const queue: Queue = { tenant, partition, partitions, state, head: undefined, flushThrough: 0, servedAt: 0 };
    this.queues.set(state.id, queue);
    if (!state.closed) this.#open.set(scopeOf(queue), queue);
    this.#countBytes(state, 1);
    return queue;
  }

  #countBytes(state: QueueState, sign: 1 | -1): void {
    if (state.takenBy) return;
    for (const kind of ["waiting", "dead", "partial"] as const) this.bytes[kind] += sign * state[kind].bytes;
  }

  #countNewerEntries(queue: Queue): void {
    const { state } = queue;
    const saved = state.lastEntry;
    if (state.closed) return;
    for (let page = this.entries.list(state.id, saved, PAGE); page.length > 0; ) {
      for (const entry of page) {
        this.noteEntry(queue, entry);
        this.keys.remember(scopeOf(queue), entry.key as string, entry.at);
        state.accepted += entry.units;
      }
      page = page.length < PAGE ? [] : this.entries.list(state.id, state.lastEntry, PAGE);
    }
    if (state.lastEntry === saved) return;
    for (const json of this.entries.filteredAfter(state.id, saved)) {
      state.accepted += addFiltered(state.filtered, JSON.parse(json));
    }
  }

  /** Counters may go back, and what a round had delivered is sent again, but nothing that waits is lost. */
  #recount(state: QueueState): QueueState {
    const { last: lastEntry, ...waiting } = this.entries.measure(state.id);
    const { last: lastDead, ...dead } = this.deadLetters.measure(state.id, "NOT partial");
    const { last: lastPartial, ...partial } = this.deadLetters.measure(state.id, "partial");
    const lastLetter = Math.max(lastDead, lastPartial);
    if (state.source) {
      const copied = state.source.copied && { entries: lastEntry, dead_letters: lastLetter };
      return { ...state, source: { ...state.source, copied } };
    }
    return {
      ...{ ...state, waiting, dead, partial, round: undefined, doneThrough: 0 },
      accepted: state.accepted + waiting.units - state.waiting.units + dead.units - state.dead.units,
      lastEntry: Math.max(state.lastEntry, lastEntry),
      lastDeadLetter: Math.max(state.lastDeadLetter, lastLetter),
    };
  }
}
