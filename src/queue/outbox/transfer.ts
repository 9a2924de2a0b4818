// Moves a queue from one outbox to another: from an outbox of format 1, or from a removed destination. The taker asks for
// one page after another, and the source deletes a page only when it is asked for the next.
import { messageOf } from "../../model/error.ts";
import { MiB } from "../../model/limits.ts";
import type { DeadLetter, Table } from "../../storage/outbox/rows.ts";
import { scopeOf } from "../../storage/outbox/schema.ts";
import { emptyState, type Source, sumCounters, workOf } from "../../storage/outbox/state.ts";
import { NEVER, sleep } from "../clock.ts";
import type { Dependencies } from "../dependencies.ts";
import type { Adoption, Page } from "../messages.ts";
import { readRow, rowsOf } from "./find.ts";
import type { Queue, Store } from "./store.ts";

export const TABLES = ["entries", "dead_letters"] as const satisfies Table[];
const PAGE = { rows: 200, bytes: 2 * MiB };
const QUEUES_AT_ONCE = 4;
const SORTED_AT_ONCE = 64;
const RETRY_MS = 5000;

/** The source's side. The queue must not be sending. */
export async function handOver(store: Store, { queue: id, copied }: Source, taker: string): Promise<Page> {
  const queue = store.queues.get(id);
  if (!queue || (queue.state.takenBy ?? taker) !== taker) return { rows: [] };
  store.commit(() => {
    if (!queue.state.takenBy) store.replaceState(queue, { ...queue.state, closed: true, takenBy: taker });
    for (const table of copied ? TABLES : []) {
      store.payloads.release(rowsOf(store, table).list(id, 0, -1, copied?.[table]));
      rowsOf(store, table).delete(id, 0, copied?.[table] ?? 0);
    }
  });
  const page: Page = copied ? { rows: [] } : { rows: [], state: queue.state, keys: store.keys.of(scopeOf(queue)) };
  let room = PAGE.bytes;
  for (const table of TABLES) {
    for (const row of rowsOf(store, table).list(id, 0, PAGE.rows)) {
      room -= row.bytes;
      if (room < 0 && page.rows.length > 0) return page;
      page.rows.push({ table, row, bytes: (await readRow(store, table, { queue: id, id: row.id }))?.payload?.bytes });
    }
  }
  if (copied && page.rows.length === 0) store.commit(() => store.remove(queue));
  return page;
}

/** The taker's side. */
export class Transfers {
  readonly #unfinished = new Set<Queue>();
  readonly #running = new Map<Queue, Promise<void>>();
  #next: Queue[] = [];

  constructor(
    private readonly store: Store,
    private readonly outbox: string,
    private readonly cold: boolean,
    private readonly dependencies: Dependencies,
    private readonly onChange: () => void,
  ) {
    for (const queue of store.backlog) if (queue.state.source) this.#unfinished.add(queue);
  }

  get isIdle(): boolean {
    return this.#unfinished.size === 0;
  }

  /** Returns the queues that stand for these, and were made now or by an earlier call. */
  adopt(adoptions: Adoption[]): Queue[] {
    const { store } = this;
    const keyOf = ({ outbox, queue }: Source) => `${queue} ${outbox}`;
    const known = new Map([...this.#unfinished].map((queue) => [keyOf(queue.state.source as Source), queue]));
    return store.commit(() =>
      adoptions.map(({ outbox, queue: id, counters, newestMs = 0, ...name }) => {
        const source = { outbox, queue: id };
        const heard = counters && { ...counters, inherited: workOf(counters) };
        const queue = known.get(keyOf(source)) ?? store.create(name, { ...heard, newestMs, closed: true, source });
        store.change(queue);
        store.findHead(queue);
        this.#unfinished.add(queue);
        return queue;
      }),
    );
  }

  /** Starts the next few, and returns when to call it again. */
  run(): number {
    const now = this.store.clock.now();
    while (this.#running.size < QUEUES_AT_ONCE && !this.isIdle) {
      if (this.#next.length === 0) this.#next = this.#mostUrgent(now);
      const queue = this.#next.pop();
      if (!queue) return this.#running.size < this.#unfinished.size ? now + RETRY_MS : NEVER;
      this.complete(queue).catch(() => {});
    }
    return NEVER;
  }

  /** Returns once all of the queue has come. */
  complete(queue: Queue): Promise<void> {
    if (!queue.state.source) return Promise.resolve();
    const running = this.#running.get(queue) ?? this.#copy(queue);
    this.#running.set(queue, running);
    return running;
  }

  /** Last come the oldest backlogs, and before them the queues that newer data may be waiting for. */
  #mostUrgent(now: number): Queue[] {
    const due = [...this.#unfinished].filter(
      (queue) => !this.#running.has(queue) && (queue.state.failure?.retryAt ?? 0) <= now,
    );
    const rankOf = (queue: Queue) =>
      queue.state.waiting.count > 0 ? queue.state.newestMs : (this.store.find(queue)?.head?.at ?? Number.MAX_VALUE);
    return due.sort((a, b) => rankOf(b) - rankOf(a)).slice(-SORTED_AT_ONCE);
  }

  async #copy(queue: Queue): Promise<void> {
    const { peers, log, clock } = this.dependencies;
    try {
      for (let { source } = queue.state; source; { source } = queue.state) {
        // In one process a call is not I/O, and calls alone would keep senders, sends and timers from ever running.
        await sleep(clock, 0);
        await this.#store(queue, source, await peers.outbox(source.outbox).handOver(source, this.outbox));
      }
      this.#unfinished.delete(queue);
    } catch (error) {
      const [at, reason] = [clock.now(), `its data is still in another outbox: ${messageOf(error)}`];
      const since = queue.state.failure?.since ?? at;
      queue.state.failure = {
        kind: "internal",
        status: 0,
        reason,
        since,
        ownSince: since,
        at,
        count: 1,
        retryAt: at + RETRY_MS,
      };
      log("outbox_failed", { tenant: queue.tenant, reason });
      throw error;
    } finally {
      this.#running.delete(queue);
      this.onChange();
    }
  }

  async #store(queue: Queue, source: Source, { state, keys = [], rows }: Page): Promise<void> {
    const { store } = this;
    const { id } = queue.state;
    const insert = await placeRows(store, rows, this.cold);
    store.commit(() => {
      const copied = { entries: 0, dead_letters: 0, ...source.copied };
      for (const moved of rows) {
        insert(queue, moved);
        copied[moved.table] = moved.row.id;
      }
      for (const key of keys) store.keys.remember(...key);
      const first = state ?? emptyState(id);
      const taken = source.copied ? queue.state : { ...first, inherited: workOf(first), deliveredUpToMs: undefined };
      const isLast = !state && rows.length === 0;
      const cleared = { takenBy: undefined, failure: undefined, full: undefined };
      store.replaceState(queue, {
        ...taken,
        ...cleared,
        id,
        closed: true,
        source: isLast ? undefined : { ...source, copied },
      });
    });
  }
}

type MovedRow = Page["rows"][number];

/** Makes the payloads of rows from another outbox safe here. The result inserts one of the rows, inside a commit. */
export async function placeRows(store: Store, rows: MovedRow[], cold: boolean) {
  const payloads = new Map(
    rows.flatMap((moved) => (moved.bytes ? [[moved, { ...moved.row, bytes: moved.bytes }]] : [])),
  );
  const placeAll = (table: Table, cold: boolean) =>
    store.payloads.place(
      [...payloads].flatMap(([moved, payload]) => (moved.table === table ? payload : [])),
      cold,
    );
  const placements = { entries: await placeAll("entries", cold), dead_letters: await placeAll("dead_letters", true) };
  return (queue: Queue, moved: MovedRow): void => {
    const payload = payloads.get(moved);
    // The row keeps its checksum, so that what was damaged stays so.
    const { object = null, position = 0, body = null } = payload ? placements[moved.table].keep(payload) : {};
    rowsOf(store, moved.table).insert(queue.state.id, { ...moved.row, object, position } as DeadLetter, body);
  };
}

/** Gives the counters of closed queues that hold nothing to their tenant's open ones. */
export function foldClosedQueues(store: Store): void {
  const closed = [...store.queues.values()].filter(({ state }) => state.closed && !state.source && !state.takenBy);
  if (closed.length === 0) return;
  const open = new Map(
    [...store.queues.values()].flatMap((queue) => (queue.state.closed ? [] : [[queue.tenant, queue]])),
  );
  for (const queue of closed) {
    const { state } = queue;
    const heir = open.get(queue.tenant);
    if (!heir || queue.head || state.dead.count + state.partial.count > 0) continue;
    const lastDeliveredAt = heir.state.lastDeliveredAt ?? state.lastDeliveredAt;
    Object.assign(store.change(heir), sumCounters([heir.state, state]), { lastDeliveredAt });
    store.remove(queue);
  }
}
