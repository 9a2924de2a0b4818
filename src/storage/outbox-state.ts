import type { Filtered } from "../model/payload.ts";

// All of this is stored as JSON: a change that old data does not satisfy needs a migration in outbox-store.ts.

export interface Amount {
  count: number;
  units: number;
  bytes: number;
}

/** accepted = delivered + waiting + filtered + dead + discarded, in units, after every transaction. */
export interface Books {
  accepted: number;
  delivered: number;
  filtered: Filtered;
  discarded: number;
  waiting: Amount;
  dead: Amount;
}

export interface Refusal {
  /** 0 when the relay set the payload aside itself. */
  status: number;
  reason: string;
}

/** A lane's part of one entry, going out in pieces. "01" is the second half of the first half. */
export interface Cut {
  entry: number;
  /** The pieces still to go, the next one last. */
  pending: string[];
  /** Pieces that will become one dead letter, with the first of their refusals. */
  refused?: Refusal & { pieces: string[] };
  /** How often a refusal has been answered by halving. */
  halvings: number;
}

export interface Lane {
  /** This lane's part of every entry up to this one is settled. */
  done: number;
  /** Where sends must end because a longer one was refused, the next one last. */
  stops: number[];
  cut?: Cut;
}

/** The entries up to `end`, divided by series among the lanes. They are deleted together once every lane is done. */
export interface Round {
  end: number;
  /** Units that are not yet delivered, filtered or dead. */
  unsettled: number;
  lanes: Lane[];
  /** By entry, why it could not be read. */
  damage: Record<number, string>;
}

export type SetbackKind = "retry" | "hold" | "dead_letters_full" | "internal";

export interface Setback extends Refusal {
  kind: SetbackKind;
  retryAfterMs?: number;
}

/** A run of setbacks with no success between them. */
export interface Failure extends Setback {
  since: number;
  at: number;
  count: number;
  retryAt: number;
  /** Of the settings in force, so that a new configuration is tried at once. */
  fingerprint: number;
}

export interface OutboxState extends Books {
  /** Rises with every change, so that the directory can tell an old report from a new one. */
  revision: number;
  /** The destination that has taken over from the one in the outbox's name. */
  movedTo?: string;
  /** `entering`: the directory and the siblings must be told before more is accepted. */
  listing: "idle" | "entering" | "active";
  /** Outboxes that may hold older samples of the same series. */
  siblings: string[];
  lastEntry: number;
  lastDeadLetter: number;
  /** Entries up to this one go without waiting for others. */
  flushThrough: number;
  touchedAt: number;
  prunedAt: number;
  /** The sample time of the last entry, which one with no samples inherits. */
  newestMs: number;
  round?: Round;
  failure?: Failure;
  lastError?: Refusal & { at: number };
  /** Since when it has had no room. */
  fullAt?: number;
  /** The size of what it last had no room for. */
  turnedAwayBytes?: number;
  /** Requests that became dead letters whole since the last delivery, and when the latest did. */
  refusedWhole?: { count: number; at: number };
  /** When the bound on dead letters last discarded one. */
  trimmedAt?: number;
  lastDeliveredAt?: number;
  /** The newest sample timestamp that the upstream has taken. */
  deliveredUpToMs?: number;
  latencyMs?: number;
  /** About the least of the recent latencies. */
  quickestMs?: number;
  /** The least time between two visits to the directory, when very many outboxes share it. */
  paceMs?: number;
}

export function emptyBooks(): Books {
  const nothing = () => ({ count: 0, units: 0, bytes: 0 });
  return { accepted: 0, delivered: 0, filtered: {}, discarded: 0, waiting: nothing(), dead: nothing() };
}

export function emptyState(): OutboxState {
  const marks = { revision: 0, lastEntry: 0, lastDeadLetter: 0, flushThrough: 0, touchedAt: 0, prunedAt: 0 };
  return { ...emptyBooks(), ...marks, newestMs: 0, listing: "idle", siblings: [] };
}

/** Adds a payload to an amount, or with `sign` -1 takes it away. */
export function tally(amount: Amount, payload: Omit<Amount, "count">, sign: 1 | -1 = 1): void {
  amount.count += sign;
  amount.units += sign * payload.units;
  amount.bytes += sign * payload.bytes;
}

/** Returns how many units that was. */
export function addFiltered(total: Filtered, more: Filtered | undefined): number {
  let added = 0;
  for (const [reason, units] of Object.entries(more ?? {})) {
    if (units > 0) total[reason] = (total[reason] ?? 0) + units;
    added += units;
  }
  return added;
}
