import { RelayError } from "../../model/error.ts";
import type { Payload } from "../../model/payload.ts";
import type { Entry } from "../../storage/outbox/rows.ts";
import type { Round, Slice, Split } from "../../storage/outbox/state.ts";
import { DamageError } from "../../storage/payload-store.ts";
import { readLayout } from "../backends.ts";
import type { Destination } from "../destination.ts";
import { type Exporter, mergeAll } from "../exporter.ts";
import type { Queue, Store } from "./store.ts";

type Sides = (Payload | undefined)[];

/** R2 is slow to answer, and an object may have six connections pending. */
const READ_AHEAD = 3;

/** Whether a codec refused the payload itself, as it will every time. Any other error is worth trying again. */
export function isUnfit(error: unknown): error is RelayError {
  return error instanceof RelayError && (error.code === "invalid" || error.code === "too_large");
}

/** The two sides of a slice, the one to send first last. */
export function sidesOf(slice: Slice, split: Split): [Slice, Slice] {
  return [
    { ...slice, path: [...slice.path, [split, 1]] },
    { ...slice, path: [...slice.path, [split, 0]] },
  ];
}

/** The position of the backend whose series alone the slice holds, if it has been divided by this layout. */
export function backendOf({ path }: Slice, layout: string | undefined): number | undefined {
  return path.find(([split]) => split !== "halves" && "layout" in split && split.layout === layout)?.[1];
}

/** The slice's entries up to `last` and after it, the earlier last. */
export function cutAfter(slice: Slice, last: number): Slice[] {
  return last >= slice.to
    ? [slice]
    : [
        { ...slice, from: last + 1 },
        { ...slice, to: last },
      ];
}

/** Turns a round's slices into payloads. Each entry is read once, and divided among the shards. */
export class Slices {
  readonly #parts = new Map<number, Promise<Sides>>();
  /** By shard, the divisions along the latest path, which hold at most twice the whole. */
  readonly #divisions: Map<string, Sides>[] = [];

  constructor(
    private readonly store: Store,
    private readonly queue: Queue,
    private readonly round: Round,
    readonly entries: Entry[],
    private readonly exporter: Exporter,
  ) {}

  /** The slice's first entries that may share a request, and the last entry that they account for. */
  async gather(slice: Slice, shard: number, limit: Destination["send"]) {
    const room = { ...limit };
    const entries: Entry[] = [];
    const parts: Payload[] = [];
    for (const entry of this.entries) {
      if (entry.id < slice.from) continue;
      if (entry.id > slice.to) break;
      const part = await this.partOf(entry, shard);
      if (!part) continue;
      room.units -= part.units;
      room.bytes -= part.bytes.length;
      room.decodedBytes -= part.decodedBytes;
      const fits = room.units >= 0 && room.bytes >= 0 && room.decodedBytes >= 0;
      const last = entries.at(-1);
      if (last && !(fits && last.format === entry.format && last.grouping === entry.grouping)) {
        return { entries, parts, last: last.id };
      }
      entries.push(entry);
      parts.push(part);
    }
    return { entries, parts, last: slice.to };
  }

  /** The payload of a slice that `gather` gave `parts` for. Nothing if no series is on its side of a split. */
  payloadOf({ from, to, path }: Slice, shard: number, parts: Payload[]): Payload | undefined {
    if (path.length === 0) return parts.length > 0 ? mergeAll(this.exporter, parts) : undefined;
    const divisions = this.#divisions[shard] ?? new Map<string, Sides>();
    const kept = new Map<string, Sides>();
    let key = `${from}-${to}`;
    let payload = () => this.payloadOf({ from, to, path: [] }, shard, parts);
    for (const [split, side] of path) {
      key += JSON.stringify(split);
      const sides = divisions.get(key) ?? this.#divide(payload(), split);
      kept.set(key, sides);
      key += side;
      payload = () => sides[side];
    }
    this.#divisions[shard] = kept;
    return payload();
  }

  /** What these slices hold of each entry. */
  async byEntry(slices: Slice[], shard: number) {
    const found = [];
    for (const entry of this.entries) {
      const own = slices.filter(({ from, to }) => from <= entry.id && entry.id <= to);
      const whole = own.length > 0 && (await this.partOf(entry, shard));
      if (!whole) continue;
      const pieces = own.flatMap(
        ({ path }) => this.payloadOf({ from: entry.id, to: entry.id, path }, shard, [whole]) ?? [],
      );
      if (pieces.length > 0) found.push({ entry, whole, pieces, payload: mergeAll(this.exporter, pieces) });
    }
    return found;
  }

  canHalve(slice: Slice, shard: number, parts: Payload[]): boolean {
    try {
      return this.payloadOf(sidesOf(slice, "halves")[0], shard, parts) !== undefined;
    } catch (error) {
      if (isUnfit(error)) return false;
      throw error;
    }
  }

  /** Nothing if the entry has no series in this shard, or is damaged. */
  async partOf(entry: Entry, shard: number): Promise<Payload | undefined> {
    const parts = this.#start(entry);
    if (entry.object !== null) {
      const next = this.entries.indexOf(entry) + 1;
      for (const later of this.entries.slice(next, next + READ_AHEAD)) void this.prepare(later);
    }
    return (await parts)[shard];
  }

  /** Never fails: an error is thrown when a shard asks for the entry. */
  async prepare(entry: Entry): Promise<void> {
    await Promise.allSettled([this.#start(entry)]);
  }

  /** What cannot be halved is all on the first side. */
  #divide(payload: Payload | undefined, split: Split): Sides {
    const { series } = this.exporter;
    if (!payload) return [];
    if (split === "halves" || !series) return this.exporter.halve(payload) ?? [payload];
    if ("layout" in split) return series.route(payload, readLayout(split.layout));
    if ("by" in split) return series.partition(payload, (keys) => bitOf(keys[split.by], split.bit) === 0);
    const chosen = new Set(split.keys);
    return series.partition(payload, (keys) => chosen.has(keys.name) || chosen.has(keys.series));
  }

  #start(entry: Entry): Promise<Sides> {
    const parts = this.#parts.get(entry.id) ?? this.#read(entry);
    this.#parts.set(entry.id, parts);
    return parts;
  }

  async #read(entry: Entry): Promise<Sides> {
    const { store, queue, round } = this;
    if (entry.id in round.damage) return [];
    try {
      const payload = await store.payloads.read(entry, () => store.entries.body(queue.state.id, entry.id));
      return round.shards.length === 1 ? [payload] : this.#shard(payload);
    } catch (error) {
      if (!(error instanceof DamageError || isUnfit(error))) throw error;
      round.damage[entry.id] = error.message;
      return [];
    }
  }

  /** A partition's series share their hash's remainder, so shards are told apart by the quotient. */
  #shard(payload: Payload): Sides {
    const { partitions } = this.queue;
    const { length } = this.round.shards;
    const parts = this.exporter.series?.shard(payload, length * partitions) ?? [payload];
    return Array.from({ length }, (_, shard) => {
      const own = parts.slice(shard * partitions, (shard + 1) * partitions).filter((part) => part !== undefined);
      return own.length > 0 ? mergeAll(this.exporter, own) : undefined;
    });
  }
}

export function bitOf(key: number, bit: number): number {
  return Math.floor(key / 2 ** bit) % 2;
}
