import type { CounterLabels, CounterName } from "./counters.ts";
import { type Amounts, addTo, type Key, keyOf } from "./key.ts";
import { type Stamp, Stamps } from "./stamps.ts";

/** Counts that are closed to additions, so that sending them twice adds them once. */
export interface Installment {
  sequence: number;
  amounts: Amounts;
  stamps?: Stamp[];
}

// While the Ledger is away, counts gather under their keys instead of in ever more installments.
const MAX_UNCONFIRMED = 8;

/** A flush costs a call and two rows, so many isolates each flush less often: together four times a second, up to 80. */
export function flushIntervalMs(isolates: number): number {
  return Math.min(20_000, Math.max(5000, isolates * 250));
}

/** What one isolate has counted and the Ledger has not yet confirmed. */
export class Tally {
  #open = new Map<Key, number>();
  #stamps = new Stamps();
  #unconfirmed: Installment[] = [];
  #sequence = 0;

  add<Name extends CounterName>(name: Name, labels: CounterLabels<Name>, amount: number): void {
    addTo(this.#open, keyOf(name, labels), amount);
  }

  stamp(stamp: Stamp): void {
    this.#stamps.add(stamp);
  }

  /** Everything unconfirmed, oldest first. Each delivery carries it all, so deliveries may overtake each other. */
  due(): Installment[] {
    if (this.#open.size + this.#stamps.size > 0 && this.#unconfirmed.length < MAX_UNCONFIRMED) {
      const stamps = this.#stamps.size > 0 ? this.#stamps.read() : undefined;
      this.#unconfirmed.push({ sequence: ++this.#sequence, amounts: [...this.#open], stamps });
      this.#stamps = new Stamps();
      this.#open = new Map();
    }
    return [...this.#unconfirmed];
  }

  confirm(sequence: number): void {
    this.#unconfirmed = this.#unconfirmed.filter((installment) => installment.sequence > sequence);
  }
}

export const isolateTally = new Tally();
