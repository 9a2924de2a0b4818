import type { Relay } from "../runtime/relay.ts";
import type { CounterLabels, CounterName } from "./counters.ts";
import { isolateTally } from "./tally.ts";

/** Adds to a counter in memory. The Ledger has it a few seconds later. */
export function count<Name extends CounterName>(
  _relay: Relay,
  name: Name,
  labels: CounterLabels<Name>,
  amount = 1,
): void {
  if (amount > 0) isolateTally.add(name, labels, amount);
}
