import { LAST_ID, type RowOf, type Rows, type Table } from "../../storage/outbox/rows.ts";
import { DamageError } from "../../storage/payload-store.ts";
import type { Found, Place, Query, QueueReport, Stored } from "../messages.ts";
import type { Health } from "./health.ts";
import type { Queue, Store } from "./store.ts";

/** One answer holds the reports of as many as 10,000 tenants. */
const REPORTED_REASON_LENGTH = 300;

export function rowsOf<T extends Table>(store: Store, table: T): Rows<RowOf[T]> {
  return (table === "entries" ? store.entries : store.deadLetters) as Rows<RowOf[T]>;
}

/** Rows in the order of their tenants' names. */
export function findRows<T extends Table>(store: Store, table: T, query: Query): Found<RowOf[T]>[] {
  const { after, limit } = query;
  const found: Found<RowOf[T]>[] = [];
  const holds = ({ state }: Queue) =>
    (table === "entries" ? state.waiting.count : state.dead.count + state.partial.count) > 0;
  const last = store.queues.get(after.queue);
  const queues = store.ofTenant(query.tenant).filter((queue) => holds(queue) && (!last || byTenant(queue, last) >= 0));
  for (const { tenant, state } of queues.sort(byTenant)) {
    if (state.id !== (query.queue ?? state.id) || found.length === limit) continue;
    const from = state.id === after.queue ? after : { id: 0, through: undefined };
    const through = from.through ?? (table === "entries" ? LAST_ID : state.lastDeadLetter);
    for (const row of rowsOf(store, table).search(state.id, from.id, through, limit - found.length, query)) {
      found.push({ place: { queue: state.id, id: row.id, through }, tenant, row });
    }
  }
  return found;
}

function byTenant(a: Queue, b: Queue): number {
  return a.tenant === b.tenant ? a.state.id - b.state.id : a.tenant < b.tenant ? -1 : 1;
}

export async function readRow<T extends Table>(
  store: Store,
  table: T,
  place: Place,
): Promise<Stored<RowOf[T]> | undefined> {
  const rows = rowsOf(store, table);
  const tenant = store.queues.get(place.queue)?.tenant;
  const row = rows.get(place.queue, place.id);
  if (!row || tenant === undefined) return undefined;
  try {
    return { place, tenant, row, payload: await store.payloads.read(row, () => rows.body(place.queue, place.id)) };
  } catch (error) {
    if (!(error instanceof DamageError)) throw error;
    const { format, units, decodedBytes } = row;
    const payload = error.bytes && { format, units, decodedBytes, bytes: error.bytes };
    return { place, tenant, row, damage: error.message, payload };
  }
}

/** A queue that has not been tried in an outage is reported with the outage's failure. */
export function reportOf(
  { tenant, partition, partitions, state, head }: Queue,
  health: Health,
  now: number,
): QueueReport {
  const { round, source, lastEntry, lastDeadLetter, doneThrough, newestMs, deliveredUpToMs, ...reported } = state;
  const failure = state.failure ?? (head && health.outage);
  const lastError =
    failure && !state.failure ? { at: failure.at, status: failure.status, reason: failure.reason } : state.lastError;
  return {
    ...{ ...reported, tenant, partition, partitions, oldestAt: head && (head.at || now) },
    ...{ failure: briefly(failure), lastError: briefly(lastError), partlyRefused: briefly(state.partlyRefused) },
  };
}

function briefly<Cause extends { reason: string }>(cause: Cause | undefined): Cause | undefined {
  return cause && { ...cause, reason: cause.reason.slice(0, REPORTED_REASON_LENGTH) };
}
