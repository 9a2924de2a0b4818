import type { Relay } from "../runtime/relay.ts";
import { flushForReading } from "./count.ts";
import type { CounterName, CounterRows } from "./counters.ts";
import { type Amounts, labelsOf, nameOf } from "./key.ts";
import { callLedger } from "./ledger-api.ts";
import type { StampKind } from "./stamps.ts";

/** Totals since the relay first ran: all of this isolate's counts, and the others' up to their last few seconds. */
export async function readTotals<Name extends CounterName>(relay: Relay, names: Name[]): Promise<CounterRows<Name>> {
  await flushForReading(relay);
  return rowsOf(names, await callLedger(relay, (ledger) => ledger.totals(names)));
}

/** Amounts a second, over the last minute. */
export async function readRates<Name extends CounterName>(relay: Relay, names: Name[]): Promise<CounterRows<Name>> {
  await flushForReading(relay);
  return rowsOf(names, await callLedger(relay, (ledger) => ledger.rates(names)));
}

export type Latest = Map<string, { at: number; note?: string }>;

/** The latest stamps of each kind, by subject. */
export async function readStamps<Kind extends StampKind>(relay: Relay, kinds: Kind[], subjects?: string[]) {
  await flushForReading(relay);
  const latest = Object.fromEntries(kinds.map((kind) => [kind, new Map()])) as Record<Kind, Latest>;
  for (const [kind, subject, at, note] of await callLedger(relay, (ledger) => ledger.stamps(kinds, subjects))) {
    latest[kind as Kind].set(subject, { at, note });
  }
  return latest;
}

export function rowsOf<Name extends CounterName>(names: Name[], amounts: Amounts): CounterRows<Name> {
  const rows = new Map<CounterName, object[]>(names.map((name) => [name, []]));
  for (const [key, amount] of amounts) rows.get(nameOf(key))?.push({ ...labelsOf(key), amount });
  return Object.fromEntries(rows) as CounterRows<Name>;
}
