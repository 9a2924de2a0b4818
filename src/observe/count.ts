import { messageOf } from "../model/error.ts";
import type { Relay } from "../runtime/relay.ts";
import { thisIsolate } from "../runtime/this-isolate.ts";
import type { CounterLabels, CounterName } from "./counters.ts";
import { callLedger } from "./ledger-api.ts";
import { logFault } from "./log.ts";
import type { StampKind } from "./stamps.ts";
import { flushIntervalMs, isolateTally } from "./tally.ts";

// The platform allows 30 seconds of work after a reply, which must cover the longest interval and these.
const FLUSH_ATTEMPTS = 3;
const RETRY_MS = 4000;

let flushAt = 0;
let flushMs = flushIntervalMs(1);

/** Adds to a counter in memory. The Ledger has it a few seconds later. */
export function count<Name extends CounterName>(
  relay: Relay,
  name: Name,
  labels: CounterLabels<Name>,
  amount = 1,
): void {
  if (!(amount > 0)) return;
  isolateTally.add(name, labels, amount);
  // A time, not a flag: the timer dies with the request or object that set it, and another must then take over.
  const now = Date.now();
  if (now < flushAt && flushAt <= now + flushMs) return;
  flushAt = now + flushMs;
  relay.defer(flushSoon(relay));
}

/** Notes that something happened now. The Ledger has it with the next counts, and in the same row. */
export function stamp(kind: StampKind, subject: string, note?: string): void {
  isolateTally.stamp(note === undefined ? [kind, subject, Date.now()] : [kind, subject, Date.now(), note]);
}

async function flushSoon(relay: Relay): Promise<void> {
  for (let attempt = 1; attempt <= FLUSH_ATTEMPTS; attempt++) {
    await scheduler.wait(attempt === 1 ? flushMs : RETRY_MS);
    if (attempt === 1) flushAt = 0;
    try {
      return await flushCounts(relay);
    } catch (error) {
      logFault("ledger_unreachable", { reason: messageOf(error) });
    }
  }
}

/** Hands this isolate's counts to the Ledger now. */
export async function flushCounts(relay: Relay): Promise<void> {
  const installments = isolateTally.due();
  const last = installments.at(-1);
  if (!last) return;
  const isolates = await callLedger(relay, (ledger) => ledger.record(thisIsolate(), installments));
  // During a deployment an older Ledger gives no number.
  flushMs = flushIntervalMs(isolates || 1);
  isolateTally.confirm(last.sequence);
}

/** A Ledger that cannot write may still be read. The counts that it did not take are kept for the next flush. */
export async function flushForReading(relay: Relay): Promise<void> {
  await flushCounts(relay).catch((error) => logFault("ledger_unreachable", { reason: messageOf(error) }));
}
