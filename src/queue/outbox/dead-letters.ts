import type { Payload } from "../../model/payload.ts";
import { diskHasRoom } from "../../storage/disk.ts";
import { type DeadLetter, type Entry, LAST_ID } from "../../storage/outbox/rows.ts";
import { scopeOf } from "../../storage/outbox/schema.ts";
import type { Refusal } from "../../storage/outbox/state.ts";
import type { Placement } from "../../storage/payload-store.ts";
import type { Destination } from "../destination.ts";
import type { DeadLetterAction, Lease } from "../messages.ts";
import type { Queue, Store } from "./store.ts";

interface Placed {
  payload: Payload;
  placement: Placement;
}

const TRIM_STEP = 16;

/** An outbox's dead letters, and the partly refused requests that use the room which those leave. */
export class DeadLetters {
  constructor(
    private readonly store: Store,
    private readonly bound: Destination["deadLetters"],
    private readonly lease: () => Lease,
  ) {}

  /** With none kept, there is room for any. */
  hasRoomFor(payloads: Payload[]): boolean {
    const bytes = payloads.reduce((sum, payload) => sum + payload.bytes.length, 0);
    const [own, allowed] = [this.store.bytes.dead, this.#allowed];
    const isFirst = own === 0 && allowed === this.bound.max_bytes;
    return this.bound.on_full !== "block" || isFirst || own + bytes <= allowed;
  }

  /** Call it inside a commit. */
  add(queue: Queue, from: Entry, refusal: Refusal, placed: Placed, partial: 0 | 1 = 0): void {
    const { store } = this;
    const { body, ...columns } = placed.placement.keep(placed.payload);
    const head = {
      id: ++queue.state.lastDeadLetter,
      at: store.stamp(),
      status: refusal.status,
      reason: refusal.reason,
    };
    store.deadLetters.insert(
      queue.state.id,
      { ...from, ...columns, ...head, key: partial ? null : from.key, partial },
      body,
    );
    store.tally(queue, partial ? "partial" : "dead", columns);
    this.#trim();
  }

  /** Nothing if there is no room, or R2 fails: keeping it is a courtesy, and must not have it sent again. */
  async preparePartial(payload: Payload): Promise<Placed | undefined> {
    if (payload.bytes.length > this.#partialRoom || !diskHasRoom(payload.bytes.length)) return undefined;
    const placement = await this.store.payloads.place([payload], false).catch(() => undefined);
    return placement && { payload, placement };
  }

  addPartial(queue: Queue, from: Entry, refusal: Refusal, placed: Placed): void {
    this.store.commit(() => this.add(queue, from, refusal, placed, 1));
  }

  /** For a new lease. */
  enforceBound(): void {
    const { dead, partial } = this.store.bytes;
    if (dead > this.#deadRoom || partial > this.#partialRoom) this.store.commit(() => this.#trim());
  }

  /** Call it inside a commit. */
  settle(action: DeadLetterAction, queue: Queue, letter: DeadLetter): void {
    const { store } = this;
    const { state } = queue;
    store.tally(queue, letter.partial ? "partial" : "dead", letter, -1);
    if (action === "replay") {
      const entry = { ...letter, id: state.lastEntry + 1, at: store.stamp() };
      store.entries.insert(state.id, entry, store.deadLetters.body(state.id, letter.id));
      store.noteEntry(queue, entry);
      queue.flushThrough = entry.id;
      // Its first sending has been counted, so this one is new data.
      if (letter.partial) state.accepted += letter.units;
    } else {
      store.keys.forget(scopeOf(queue), letter.key);
      store.payloads.release([letter]);
      if (!letter.partial) state.discarded += letter.units;
    }
    store.deadLetters.delete(state.id, letter.id - 1, letter.id);
  }

  get #allowed(): number {
    return Math.min(this.lease().deadBytes, this.bound.max_bytes);
  }

  get #deadRoom(): number {
    return this.bound.on_full === "drop_oldest" ? this.#allowed : Number.POSITIVE_INFINITY;
  }

  get #partialRoom(): number {
    return Math.max(0, Math.min(this.lease().partialBytes, this.#allowed - this.store.bytes.dead));
  }

  /** The tenant with the most gives up its oldest, so that one tenant's refusals do not push out another's. */
  #trim(): void {
    const { store } = this;
    for (const kind of ["dead", "partial"] as const) {
      const isOver = () => store.bytes[kind] > (kind === "dead" ? this.#deadRoom : this.#partialRoom);
      while (isOver()) {
        const holders = store.ofTenant(undefined).filter(({ state }) => !state.source && state[kind].count > 0);
        const [most, second] = holders.sort((a, b) => b.state[kind].bytes - a.state[kind].bytes);
        const search = { partial: kind === "partial" };
        const oldest = most ? store.deadLetters.search(most.state.id, 0, LAST_ID, TRIM_STEP, search) : [];
        if (!most || oldest.length === 0) break;
        if (kind === "dead") most.state.trimmedAt = store.clock.now();
        for (const letter of oldest) {
          if (isOver() && most.state[kind].bytes >= (second?.state[kind].bytes ?? 0))
            this.settle("discard", most, letter);
        }
      }
    }
  }
}
