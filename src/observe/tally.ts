import { COUNTERS, type CounterLabels, type CounterName } from "./counters.ts";

/** Joins a counter's name and label values into a key. No name, tenant or reason holds a line feed. */
export const KEY_SEPARATOR = "\n";

/** Counts that are closed to additions, so that sending them twice adds them once. */
export interface Installment {
  sequence: number;
  amounts: [key: string, amount: number][];
}

// While the Ledger is away, counts gather under their keys instead of in ever more installments.
const MAX_UNCONFIRMED = 4;

/** What one isolate has counted and the Ledger has not yet confirmed. */
export class Tally {
  #open = new Map<string, number>();
  #unconfirmed: Installment[] = [];
  #sequence = 0;

  add<Name extends CounterName>(name: Name, labels: CounterLabels<Name>, amount: number): void {
    let key: string = name;
    for (const label of COUNTERS[name].labels) key += KEY_SEPARATOR + labels[label as keyof CounterLabels<Name>];
    this.#open.set(key, (this.#open.get(key) ?? 0) + amount);
  }

  /** Everything unconfirmed, oldest first. Each delivery carries it all, so deliveries may overtake each other. */
  due(): Installment[] {
    if (this.#open.size > 0 && this.#unconfirmed.length < MAX_UNCONFIRMED) {
      this.#unconfirmed.push({ sequence: ++this.#sequence, amounts: [...this.#open] });
      this.#open = new Map();
    }
    return [...this.#unconfirmed];
  }

  confirm(sequence: number): void {
    this.#unconfirmed = this.#unconfirmed.filter((installment) => installment.sequence > sequence);
  }
}

export const isolateTally = new Tally();
