import { diskHasRoom } from "../../storage/disk.ts";
import { digestOf, isDigest } from "../../storage/fingerprint.ts";
import type { Entry } from "../../storage/outbox/rows.ts";
import { type QueueName, scopeOf } from "../../storage/outbox/schema.ts";
import { addFiltered } from "../../storage/outbox/state.ts";
import type { Placement } from "../../storage/payload-store.ts";
import { sleep } from "../clock.ts";
import type { Dependencies } from "../dependencies.ts";
import type { Destination } from "../destination.ts";
import type { Admission, Keyed, Offer, Summary } from "../messages.ts";
import { hasRoom, refusedFrom } from "./room.ts";
import type { Queue, Store } from "./store.ts";

/** Takes requests into an outbox's queues, each whole or not at all. */
export class Intake {
  #group: Promise<void> | undefined;
  #refused: { since: number; queue: Queue; bytes: number } | undefined;

  constructor(
    private readonly store: Store,
    private readonly destination: Destination,
    private readonly dependencies: Dependencies,
    private readonly otherBytes: () => number,
  ) {}

  /** Whether the request that storage last had no room for would still be refused. */
  get refusing(): Summary["refusing"] {
    const from = this.#refused && this.#refusedFrom(this.#refused.queue, this.#refused.bytes);
    if (!from) this.#refused = undefined;
    return this.#refused && { since: this.#refused.since, everyone: from === "everyone" };
  }

  async admit(request: Offer): Promise<Admission> {
    const { store, destination } = this;
    const cold = destination.cold || this.#ownBytes > this.dependencies.home.databaseBytes;
    const payloads = store.keys.hasDigests ? await this.#withoutOldRepeats(request) : request.payloads;
    // A first look saves a put to R2. The look that counts is the one just before the write.
    const offered = cold ? this.#unseen(request, payloads) : payloads;
    const early = cold && this.#turnAway(this.#queueOf(request), request, offered);
    if (early) return early;
    const placement = await store.payloads.place(offered, cold);

    // Requests that arrive together are written in one turn of the event loop, and so share one sync. In one process
    // they come grouped already.
    if (this.dependencies.home.outboxes > 1) {
      this.#group ??= sleep(store.clock, 0).then(() => {
        this.#group = undefined;
      });
      await this.#group;
    }
    const queue = this.#queueOf(request);
    const fresh = this.#unseen(request, offered);
    const refusal = this.#turnAway(queue, request, fresh);
    if (refusal) return refusal;
    if (!diskHasRoom(bytesOf(fresh))) return "storage_full";
    this.#append(queue, request, fresh, placement);
    return "staged";
  }

  get #ownBytes(): number {
    return this.store.bytes.waiting + this.store.bytes.dead;
  }

  #queueOf(name: QueueName): Queue {
    const { store } = this;
    if (store.broken) throw new Error("the outbox was opened anew after a failed write");
    const known = store.find(name);
    if (known) return known;
    const { share } = this.destination;
    if (share === undefined) return store.create(name);
    // Found after a crash with no share, it would seem to hold any series, and the other backends would wait for it.
    return store.commit(() => {
      const queue = store.create(name, { share });
      store.change(queue);
      return queue;
    });
  }

  #unseen(name: QueueName, payloads: Keyed[]): Keyed[] {
    const scope = scopeOf(name);
    const distinct = payloads.length === 1 ? payloads : [...new Map(payloads.map((one) => [one.key, one])).values()];
    return distinct.filter(({ key }) => !this.store.keys.has(scope, key));
  }

  /** A request that release 0.1.0 accepted is known by its digest. */
  async #withoutOldRepeats(request: Offer): Promise<Keyed[]> {
    const kept: Keyed[] = [];
    for (const payload of request.payloads) {
      if (isDigest(payload.key) || !this.store.keys.has(scopeOf(request), await digestOf(payload.bytes)))
        kept.push(payload);
    }
    return kept;
  }

  /** The answer, unless it is that `fresh` must be stored. */
  #turnAway(queue: Queue, request: Offer, fresh: Keyed[]): Admission | undefined {
    const { store, destination } = this;
    if (fresh.length === 0) return "staged";
    const bytes = bytesOf(fresh);
    if (hasRoom(queue.state, destination, bytes)) {
      if (!this.#refusedFrom(queue, bytes)) return undefined;
      this.#refused = { since: this.#refused?.since ?? store.clock.now(), queue, bytes };
      return "storage_full";
    }
    const state = store.change(queue);
    state.full = { since: state.full?.since ?? store.clock.now(), bytes };
    if (destination.onFull === "block") return "queue_full";
    const units = fresh.reduce((sum, payload) => sum + payload.units, 0);
    state.accepted += addFiltered(state.filtered, { ...request.filtered, queue_full: units });
    store.commit();
    return "staged";
  }

  #refusedFrom({ state }: Queue, bytes: number): ReturnType<typeof refusedFrom> {
    const { storage, home } = this.dependencies;
    const own = state.waiting.bytes + state.dead.bytes;
    const relay = {
      maxBytes: storage.maxBytes,
      usedBytes: this.#ownBytes + this.otherBytes(),
      sharers: storage.tenants,
    };
    const object = { maxBytes: home.databaseBytes, usedBytes: this.#ownBytes, sharers: this.store.queues.size };
    const objectIsFull = !this.store.payloads.hasBucket && refusedFrom(object, own, bytes);
    return refusedFrom(relay, own, bytes) ?? (objectIsFull ? "largest" : undefined);
  }

  /** The rows are written before memory changes, so a write that fails costs only its own request. */
  #append(queue: Queue, request: Offer, payloads: Keyed[], placement: Placement): void {
    const { store } = this;
    const { state } = queue;
    const at = store.stamp();
    const hasFiltered = request.filtered && Object.keys(request.filtered).length > 0;
    const isOneRow = payloads.length === 1 && placement.isInRows;
    let { newestMs } = state;
    const write = () =>
      payloads.map((payload, index): Entry => {
        const { body, ...columns } = placement.keep(payload);
        // A sample dated in the future must not make its tenant wait for the others.
        newestMs = Math.min(at, payload.newestMs ?? newestMs);
        const entry = {
          ...columns,
          id: state.lastEntry + 1 + index,
          at,
          newestMs,
          grouping: request.group ?? "",
          key: payload.key,
          summary: payload.summary ?? null,
          filtered: hasFiltered && index === 0 ? JSON.stringify(request.filtered) : undefined,
        };
        store.entries.insert(state.id, entry, body);
        return entry;
      });
    for (const entry of isOneRow ? write() : store.sql.transaction(write)) {
      store.noteEntry(queue, entry);
      store.keys.remember(scopeOf(queue), entry.key as string, at);
      state.accepted += entry.units;
    }
    state.accepted += addFiltered(state.filtered, request.filtered);
    state.full = undefined;
  }
}

function bytesOf(payloads: Keyed[]): number {
  return payloads.reduce((sum, payload) => sum + payload.bytes.length, 0);
}
