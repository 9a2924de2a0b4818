import type { RelayHistory } from "../api/history.ts";
import { callObject, type Remote } from "../runtime/call-object.ts";
import type { Relay } from "../runtime/relay.ts";
import type { CounterName } from "./counters.ts";
import type { Amounts } from "./key.ts";
import type { Stamp, StampKind } from "./stamps.ts";
import type { Installment } from "./tally.ts";

export interface LedgerApi {
  /** Safe to repeat: an installment that was recorded before is skipped. Gives how many isolates are reporting. */
  record(isolate: string, installments: Installment[]): Promise<number>;
  totals(names: CounterName[]): Amounts;
  /** A second, over the last minute. */
  rates(names: CounterName[]): Amounts;
  stamps(kinds: StampKind[], subjects?: string[]): Stamp[];
  history(): Promise<RelayHistory>;
  /** The tenants that had sent anything under release 0.1. */
  releasedTenants(): string[];
}

export function callLedger<Result>(
  relay: Relay,
  call: (ledger: Remote<LedgerApi>) => Promise<Result>,
): Promise<Result> {
  return callObject<LedgerApi, Result>(relay.env, "LEDGER", "ledger", call);
}
