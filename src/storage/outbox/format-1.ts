// Format 1 had an outbox for each queue, and a directory for each destination that listed them.
import { type Sealed, unseal } from "../sealed.ts";
import type { Sql } from "../sql.ts";
import type { Journal, RepeatKey } from "./journal.ts";
import { type QueueName, scopeOf } from "./schema.ts";
import { type Counters, emptyState, type QueueState, type Refusal, type Shard, type Slice } from "./state.ts";

interface Lane {
  done: number;
  /** One entry that was going out in pieces. "01" is the second half of the first half. */
  cut?: { entry: number; pending: string[]; refused?: Refusal & { pieces: string[] } };
}

type Counted = Omit<Counters, "unconfirmed" | "partial">;
type Carried = "lastEntry" | "lastDeadLetter" | "newestMs" | "lastError" | "refusedWhole" | "trimmedAt";

interface State extends Counted, Pick<QueueState, Carried | "lastDeliveredAt" | "deliveredUpToMs" | "latencyMs"> {
  round?: { end: number; unsettled: number; lanes: Lane[]; damage: Record<number, string> };
}

/** What a directory of format 1 last heard from one of its outboxes. */
export interface Listing extends QueueName {
  outbox: string;
  /** Absent if the listing is damaged. */
  counters?: Counted;
  newestMs?: number;
}

export const CATALOGUE = "catalogue";

export function directoryNameOf(destination: string): string {
  return `destination/${destination}`;
}

/** Makes an outbox of format 1 into one whose only queue has the number 0, under which its rows already lie. */
export function upgradeOutbox(sql: Sql, journal: Journal): void {
  const [row] = sql.query<Sealed & { name: string }>("SELECT name, checksum, json FROM state");
  if (!row) return;
  const { tenant, partition, partitions } = nameOf(row.name);
  const state = unseal<State>(row);
  sql.transaction(() => {
    sql.query("INSERT INTO queues VALUES (0, ?, ?, ?)", tenant, partition, partitions);
    const scope = scopeOf({ tenant, partition, partitions });
    const seen = sql.query<{ key: string; at: number }>("SELECT key, at FROM seen ORDER BY at");
    // A queue with no state is counted again from its rows.
    journal.append(
      state ? [upgradeState(state)] : [],
      seen.map(({ key, at }): RepeatKey => [scope, key, at]),
    );
    sql.query("DELETE FROM state; DELETE FROM seen");
  });
}

function upgradeState(old: State): QueueState {
  const { lastEntry, lastDeadLetter, newestMs, lastError, refusedWhole, trimmedAt, round } = old;
  const { lastDeliveredAt, deliveredUpToMs, latencyMs } = old;
  return {
    ...{ ...emptyState(0), ...countersOf(old), lastEntry, lastDeadLetter, newestMs },
    ...{ lastError, refusedWhole, trimmedAt, lastDeliveredAt, deliveredUpToMs, latencyMs },
    round: round && {
      ...{ end: round.end, unsettled: round.unsettled, damage: round.damage },
      shards: round.lanes.map((lane) => upgradeLane(lane, round.end)),
    },
  };
}

function upgradeLane({ done, cut }: Lane, end: number): Shard {
  const from = (cut?.entry ?? done) + 1;
  const rest: Slice[] = from <= end ? [{ from, to: end, path: [] }] : [];
  if (!cut) return { pending: rest };
  const sliceOf = (piece: string): Slice => ({
    ...{ from: cut.entry, to: cut.entry },
    path: [...piece].map((side) => ["halves", side === "0" ? 0 : 1]),
  });
  const { pieces, ...refusal } = cut.refused ?? {};
  const refused = pieces && { ...(refusal as Refusal), slices: pieces.map(sliceOf) };
  return { pending: [...rest, ...cut.pending.map(sliceOf)], refused };
}

function countersOf({ accepted, delivered, filtered, discarded, waiting, dead }: Counted): Counted {
  return { accepted, delivered, filtered, discarded, waiting, dead };
}

function nameOf(outbox: string): QueueName {
  const [, tenant, partition, partitions] = JSON.parse(outbox) as [string, string, number, number];
  return { tenant, partition, partitions };
}

function rowsOf(sql: Sql): (Sealed & { name: string })[] {
  const exists = sql.query("SELECT 1 FROM sqlite_master WHERE name = 'listings'").length > 0;
  return exists ? sql.query("SELECT name, checksum, json FROM listings ORDER BY name") : [];
}

/** The destinations in the catalogue of format 1. */
export function readCatalogue(sql: Sql): string[] {
  return rowsOf(sql).map(({ name }) => name);
}

export function readDirectory(sql: Sql): { paused: boolean; listings: Listing[] } {
  const listings = rowsOf(sql).map((row): Listing => {
    const report = unseal<Counted & { head?: { newestMs: number } }>(row);
    const heard = report && { counters: countersOf(report), newestMs: report.head?.newestMs };
    return { outbox: row.name, ...nameOf(row.name), ...heard };
  });
  const settings = sql.query("SELECT 1 FROM sqlite_master WHERE name = 'settings'").length > 0;
  const paused = settings && sql.query("SELECT 1 FROM settings WHERE name = 'paused' AND value = 1").length > 0;
  return { paused, listings };
}
