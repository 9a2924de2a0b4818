import type { Payload } from "../../model/payload.ts";
import type { Entry } from "../../storage/outbox-store.ts";
import { DamageError } from "../../storage/payload-store.ts";
import { mergeAll, type Sender } from "../sender.ts";
import type { Plan } from "./plan-round.ts";
import type { Queue } from "./queue.ts";
import { isUnfit } from "./unfit.ts";

/** R2 is slow to answer, and an object may have six connections pending. */
const READ_AHEAD = 4;

/** Reads each entry of a round once, and divides it among the lanes. */
export class Parts {
  /** By entry, why it could not be read. */
  readonly damage: Record<number, string>;
  readonly #read = new Map<number, Promise<(Payload | undefined)[]>>();
  readonly #queue: Queue;
  readonly #sender: Sender;
  readonly #entries: Entry[];
  readonly #lanes: number;

  constructor(queue: Queue, sender: Sender, { round, entries }: Plan) {
    this.#entries = entries;
    this.#queue = queue;
    this.#sender = sender;
    this.#lanes = round.lanes.length;
    this.damage = { ...round.damage };
  }

  /** Nothing if the entry has no series in this lane, or is damaged. */
  async of(entry: Entry, lane: number): Promise<Payload | undefined> {
    const parts = this.#start(entry);
    if (entry.object !== null) {
      const next = this.#entries.indexOf(entry) + 1;
      for (const later of this.#entries.slice(next, next + READ_AHEAD)) void this.prepare(later);
    }
    return (await parts)[lane];
  }

  /** Never fails: an error is thrown when a lane asks for the entry. */
  async prepare(entry: Entry): Promise<void> {
    await Promise.allSettled([this.#start(entry)]);
  }

  #start(entry: Entry): Promise<(Payload | undefined)[]> {
    const parts = this.#read.get(entry.id) ?? this.#divide(entry);
    this.#read.set(entry.id, parts);
    return parts;
  }

  async #divide(entry: Entry): Promise<(Payload | undefined)[]> {
    if (entry.id in this.damage) return [];
    try {
      const payload = await this.#queue.payloads.read("entries", entry);
      return this.#lanes === 1 ? [payload] : this.#shard(payload);
    } catch (error) {
      if (!(error instanceof DamageError || isUnfit(error))) throw error;
      this.damage[entry.id] = error.message;
      return [];
    }
  }

  /** A partition's series share their hash's remainder, so lanes are told apart by the quotient. */
  #shard(payload: Payload): (Payload | undefined)[] {
    const { partitions } = this.#queue.address;
    const shards = this.#sender.shard?.(payload, this.#lanes * partitions) ?? [payload];
    return Array.from({ length: this.#lanes }, (_, lane) => {
      const own = shards.slice(lane * partitions, (lane + 1) * partitions).filter((shard) => shard !== undefined);
      return own.length > 0 ? mergeAll(this.#sender, own) : undefined;
    });
  }
}
