import { diskHasRoom } from "../../storage/disk.ts";
import { LAST_ID, type Table } from "../../storage/outbox/rows.ts";
import { scopeOf } from "../../storage/outbox/schema.ts";
import { sleep } from "../clock.ts";
import type { Destination } from "../destination.ts";
import type { Home } from "../home.ts";
import type { IdRange, QueuePart } from "../messages.ts";
import { rowsOf } from "./find.ts";
import type { Queue, Store } from "./store.ts";
import { placeRows, TABLES } from "./transfer.ts";

const DELETED_AT_ONCE = 200;

/** Loads a backup's queues into a halted outbox. They come one after another, so at most one is unfinished. */
export class Restore {
  constructor(
    private readonly store: Store,
    private readonly destination: Destination,
    private readonly home: Home,
    /** Closes a queue whose series are no longer divided as the configuration says. */
    private readonly closeIfOutdated: (queue: Queue) => void,
  ) {}

  /** Removes what an earlier attempt left, and the counters of a relay that was in use. */
  async clear(): Promise<void> {
    if (!this.store.halted) throw new Error("an outbox is cleared only while it is halted");
    this.store.set("restoredPage", 0);
    for (const queue of [...this.store.queues.values()]) await this.#drop(queue);
  }

  /** A queue that was moved away while it was being saved has no end. It is elsewhere in the backup. */
  async dropUnfinished(): Promise<void> {
    const queue = this.#unfinished;
    if (queue) await this.#drop(queue);
  }

  /** A page that has come before is skipped. */
  async load(page: number, parts: QueuePart[]): Promise<void> {
    const { store, destination } = this;
    const isDue = () => {
      if (!store.halted) throw new Error("an outbox is restored only while it is halted");
      return page > Number(store.setting("restoredPage") ?? 0);
    };
    if (!isDue()) return;
    const rows = parts.flatMap((part) => part.rows);
    if (!diskHasRoom(rows.reduce((sum, { row }) => sum + row.bytes, 0))) {
      throw new Error("the disk of the data directory is nearly full");
    }
    const [first] = parts;
    const continued = first?.continues ? this.#unfinished : undefined;
    if (first?.continues && !continued) throw new Error("a page of the backup was left out");
    if (!continued) await this.dropUnfinished();
    else if (first?.end?.kept) await this.#keepOnly(continued, first.end.kept);
    const insert = await placeRows(store, rows, destination.cold || store.bytes.waiting > this.home.databaseBytes);
    if (!isDue()) return;
    store.commit(() => {
      store.set("restoredPage", page);
      store.set("restoringQueue", 0);
      for (const part of parts) {
        const queue = (part === first && continued) || store.create(part, { closed: true });
        for (const saved of part.rows) {
          insert(queue, saved);
          if (saved.table === "entries") store.tally(queue, "waiting", saved.row);
        }
        if (part.end) this.#finish(queue, part.end);
        else store.set("restoringQueue", store.change(queue).id);
      }
    });
  }

  get #unfinished(): Queue | undefined {
    return this.store.queues.get(Number(this.store.setting("restoringQueue")) || -1);
  }

  #finish(queue: Queue, { state, keys }: NonNullable<QueuePart["end"]>): void {
    const { store } = this;
    store.replaceState(queue, { ...state, id: queue.state.id, failure: undefined, full: undefined });
    this.closeIfOutdated(queue);
    for (const [key, at] of keys) store.keys.remember(scopeOf(queue), key, at);
  }

  async #drop(queue: Queue): Promise<void> {
    const { store } = this;
    await this.#keepOnly(queue, { entries: [], dead_letters: [] });
    if (store.queues.get(queue.state.id) !== queue) return;
    for (const [scope, key] of store.keys.of(scopeOf(queue))) store.keys.forget(scope, key);
    store.commit(() => store.remove(queue));
  }

  /** Deletes the rows that were delivered or discarded after their page was saved, a few with each commit. */
  async #keepOnly({ state: { id } }: Queue, kept: Record<Table, IdRange[]>): Promise<void> {
    const { store } = this;
    for (const table of TABLES) {
      const rows = rowsOf(store, table);
      let after = 0;
      for (const [from, to] of [...kept[table], [LAST_ID + 1, LAST_ID] as IdRange]) {
        const nextGone = () => rows.list(id, after, DELETED_AT_ONCE, from - 1);
        for (let gone = nextGone(); gone.length > 0; gone = nextGone()) {
          store.commit(() => {
            store.payloads.release(gone);
            rows.delete(id, after, gone.at(-1)?.id as number);
          });
          if (gone.length === DELETED_AT_ONCE) await sleep(store.clock, 0);
        }
        after = to;
      }
    }
  }
}
