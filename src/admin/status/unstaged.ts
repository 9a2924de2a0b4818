import { entryOf } from "../../model/entry-of.ts";
import { QUEUE_COUNTERS } from "../../observe/counters.ts";
import { readRates, readStamps, readTotals } from "../../observe/read.ts";
import { queueOfSubject } from "../../observe/stamps.ts";
import type { Relay } from "../../runtime/relay.ts";
import { addFiltered, type Counters, emptyCounters, type Refusal } from "../../storage/outbox/state.ts";
import { inSight, type Sight, sees } from "../sight.ts";

/** What only the Ledger knows of a destination: the requests that no outbox saw. */
export interface Unstaged {
  byTenant: Map<string, Counters>;
  /** The tenants whose data the upstream took in the last minute. */
  delivering: Set<string>;
  /** Over the last minute, by the upstream's status. */
  requestsPerSecond: Map<number, number>;
  secondsPerSecond: number;
  /** Over the last minute, by tenant. */
  partialWritesPerSecond: Map<string, number>;
  /** When the upstream last took a proxied request, by tenant. */
  deliveredAt: Map<string, number>;
  /** The same, of any tenant, in sight or not. */
  succeededAt: number;
  /** Its last answer that took nothing. */
  failure?: Refusal & { at: number };
}

export type UnstagedOf = (destination: string) => Unstaged;

export function nothingUnstaged(): Unstaged {
  return {
    byTenant: new Map(),
    delivering: new Set(),
    requestsPerSecond: new Map(),
    secondsPerSecond: 0,
    partialWritesPerSecond: new Map(),
    deliveredAt: new Map(),
    succeededAt: 0,
  };
}

export async function readUnstaged(relay: Relay, sight?: Sight): Promise<UnstagedOf> {
  const totals = await readTotals(relay, [...QUEUE_COUNTERS]);
  const rates = await readRates(relay, [
    "delivered",
    "upstream_requests",
    "upstream_request_seconds",
    "partial_writes",
  ]);
  const stamps = await readStamps(relay, ["proxied", "proxy_failed"]);
  const all = new Map<string, Unstaged>();
  const of: UnstagedOf = (destination) => entryOf(all, destination, nothingUnstaged);
  const countersOf = (row: { destination: string; tenant: string }) =>
    entryOf(of(row.destination).byTenant, row.tenant, emptyCounters);

  for (const row of inSight(sight, totals.accepted)) countersOf(row).accepted += row.amount;
  for (const row of inSight(sight, totals.delivered)) countersOf(row).delivered += row.amount;
  for (const row of inSight(sight, totals.unconfirmed)) countersOf(row).unconfirmed += row.amount;
  for (const row of inSight(sight, totals.filtered))
    addFiltered(countersOf(row).filtered, { [row.reason]: row.amount });
  for (const row of inSight(sight, rates.delivered)) if (row.amount > 0) of(row.destination).delivering.add(row.tenant);
  for (const row of rates.upstream_requests) of(row.destination).requestsPerSecond.set(Number(row.status), row.amount);
  for (const row of rates.upstream_request_seconds) of(row.destination).secondsPerSecond = row.amount;
  for (const row of inSight(sight, rates.partial_writes))
    of(row.destination).partialWritesPerSecond.set(row.tenant, row.amount);
  for (const [subject, { at }] of stamps.proxied) {
    const { destination, tenant } = queueOfSubject(subject);
    of(destination).succeededAt = Math.max(at, of(destination).succeededAt);
    if (sees(sight, tenant)) of(destination).deliveredAt.set(tenant, at);
  }
  for (const [destination, { at, note = "{}" }] of stamps.proxy_failed) {
    // The reason may quote any tenant's series.
    of(destination).failure = { at, ...JSON.parse(note), ...(sight && { reason: "" }) };
  }
  return of;
}
