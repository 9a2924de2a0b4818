import type { Filtered, SeriesKeys } from "../../model/payload.ts";

// All of this is stored as JSON: a change that old data does not satisfy needs a migration.

export interface Amount {
  count: number;
  units: number;
  bytes: number;
}

/** accepted = delivered + waiting + filtered + dead + discarded, in units, after every change. */
export interface Counters {
  accepted: number;
  delivered: number;
  /** The part of `delivered` that went in requests of which the backend refused an unknown share. */
  unconfirmed: number;
  filtered: Filtered;
  discarded: number;
  waiting: Amount;
  dead: Amount;
  /** Partly refused requests that are kept for a replay. They are already counted as delivered or filtered. */
  partial: Amount;
  /** The part of these counters that came with a queue from another outbox, and so is no work of this one. */
  inherited?: Work;
}

export type Work = Record<"accepted" | "delivered" | "filtered", number>;

export interface Refusal {
  /** 0 when there was no answer, or the relay set the payload aside itself. */
  status: number;
  reason: string;
}

export type KeyKind = keyof SeriesKeys;

/**
 * A way to divide a payload in two: by position, by one bit of a key, or into the series with these keys and the rest.
 * A layout has a side for each of its backends.
 */
export type Split = "halves" | { by: KeyKind; bit: number } | { keys: number[] } | { layout: string };

/** One shard's part of the entries `from` to `to`, merged, and then divided as `path` says. Only one entry is halved. */
export interface Slice {
  from: number;
  to: number;
  path: [split: Split, side: number][];
}

export interface Shard {
  /** What is still to go, the next slice last. */
  pending: Slice[];
  /** Slices of one entry that will become one dead letter, with the first of their refusals. */
  refused?: Refusal & { slices: Slice[] };
}

/** The entries up to `end`, divided by series among shards. It is stored before any of it is sent. */
export interface Round {
  end: number;
  /** Units that are not yet delivered, filtered or dead. */
  unsettled: number;
  shards: Shard[];
  /** By entry, why it could not be read. */
  damage: Record<number, string>;
  /** A send of it may be in flight. Found so after a crash, it becomes a `repeat`: the backend may have a part of it. */
  sending?: boolean;
  repeat?: true;
}

export interface Setback extends Refusal {
  kind: "retry" | "hold" | "dead_letters_full" | "internal";
  retryAfterMs?: number;
  timedOut?: boolean;
}

/** A run of setbacks of one queue. */
export interface Failure extends Setback {
  since: number;
  at: number;
  count: number;
  retryAt: number;
  /** Since when it has failed while other queues succeeded, which shows that the fault is its own. */
  ownSince?: number;
  /** Since when every answer has been a 5xx. */
  erringSince?: number;
}

/** A queue in another outbox, from which this one is being filled. */
export interface Source {
  outbox: string;
  queue: number;
  /** The last entry and dead letter that have come. Absent until the first have. */
  copied?: { entries: number; dead_letters: number };
}

type Dated<What> = What & { at: number };

export interface QueueState extends Counters {
  id: number;
  lastEntry: number;
  lastDeadLetter: number;
  /** No entry up to this one is left. */
  doneThrough: number;
  /** The sample time of the last entry, which one with no samples inherits. */
  newestMs: number;
  /** It takes no new data, and goes before the tenant's newer queues. */
  closed?: true;
  /** Which backend's series it holds, under which layout. Absent: any series. */
  share?: string;
  source?: Source;
  /** The outbox that it is being moved to. It no longer counts here. */
  takenBy?: string;
  round?: Round;
  failure?: Failure;
  lastError?: Dated<Refusal>;
  partlyRefused?: Dated<Refusal>;
  /** Since when it has had no room, and the size of what it last had no room for. */
  full?: { since: number; bytes: number };
  /** Requests that became dead letters whole since the last delivery, and when the latest did. */
  refusedWhole?: Dated<{ count: number }>;
  /** When the bound on dead letters last discarded one. */
  trimmedAt?: number;
  lastDeliveredAt?: number;
  /** The newest sample timestamp that the backend has taken. */
  deliveredUpToMs?: number;
  latencyMs?: number;
}

export function noAmount(): Amount {
  return { count: 0, units: 0, bytes: 0 };
}

export function emptyCounters(): Counters {
  const amounts = { waiting: noAmount(), dead: noAmount(), partial: noAmount() };
  return { accepted: 0, delivered: 0, unconfirmed: 0, filtered: {}, discarded: 0, ...amounts };
}

export function emptyState(id: number): QueueState {
  return { id, ...emptyCounters(), lastEntry: 0, lastDeadLetter: 0, doneThrough: 0, newestMs: 0 };
}

/** Returns how many units that was. */
export function addFiltered(total: Filtered, more: Filtered | undefined): number {
  let added = 0;
  for (const reason in more) {
    const units = more[reason] as number;
    if (units > 0) total[reason] = (total[reason] ?? 0) + units;
    added += units;
  }
  return added;
}

export function workOf(counters: Pick<Counters, keyof Work>): Work {
  return { accepted: counters.accepted, delivered: counters.delivered, filtered: filteredUnits(counters) };
}

export function filteredUnits({ filtered }: Pick<Counters, "filtered">): number {
  return Object.values(filtered).reduce((sum, units) => sum + units, 0);
}

export function sumCounters(all: Iterable<Counters>): Counters {
  const sum = emptyCounters();
  for (const counters of all) {
    for (const name of ["accepted", "delivered", "unconfirmed", "discarded"] as const) sum[name] += counters[name];
    for (const name of ["waiting", "dead", "partial"] as const) {
      for (const measure of ["count", "units", "bytes"] as const) sum[name][measure] += counters[name][measure];
    }
    addFiltered(sum.filtered, counters.filtered);
    if (!counters.inherited) continue;
    sum.inherited ??= { accepted: 0, delivered: 0, filtered: 0 };
    for (const name of ["accepted", "delivered", "filtered"] as const) sum.inherited[name] += counters.inherited[name];
  }
  return sum;
}
