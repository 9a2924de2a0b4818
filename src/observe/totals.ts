import type { Sql } from "../storage/sql.ts";
import type { CounterName } from "./counters.ts";
import { type Entry, Journal, type Mark } from "./journal.ts";
import { type Amounts, addTo, type Key, mergeKey, nameOf } from "./key.ts";
import { RATE_WINDOW_MS, RecentCounts } from "./recent.ts";
import { Stamps } from "./stamps.ts";
import type { Installment } from "./tally.ts";

/** Room for 10,000 tenants with ten counters each, in about 15 MB. */
export const MAX_KEYS = 100_000;
/** Past the bound new tenants are counted together, which keeps each destination's counters, in this many more keys. */
const SPARE_KEYS = 1000;
const MAX_KEY_LENGTH = 600;
/** An isolate repeats an installment only while it lives and has not heard that the Ledger has it. */
const MARK_LIFETIME_MS = 86_400_000;
const MAX_MARKS = 20_000;

/** Every counter's total, over all isolates and all restarts. */
export class Totals {
  readonly stamps = new Stamps();
  readonly #journal: Journal;
  readonly #totals = new Map<Key, number>();
  readonly #recent = new RecentCounts();
  /** By isolate, the least recently heard first. */
  readonly #marks = new Map<string, Mark>();
  readonly #heardAt = new Map<string, number>();

  constructor(sql: Sql) {
    this.#journal = new Journal(sql);
    for (const entry of this.#journal.entries()) this.#apply(entry);
  }

  /** Gives the amounts that were new. */
  record(isolate: string, installments: readonly Installment[], now: number): Amounts {
    this.#heardAt.set(isolate, now);
    const recorded = this.#marks.get(isolate)?.[1] ?? 0;
    const fresh = installments.filter(({ sequence }) => sequence > recorded);
    const last = fresh.at(-1);
    if (!last) return [];
    const amounts = this.#bounded(fresh.flatMap((installment) => installment.amounts));
    const stamps = fresh.flatMap((installment) => installment.stamps ?? []);
    const entry: Entry = { at: now, amounts, stamps, marks: [[isolate, last.sequence, now]] };
    this.#journal.append(entry);
    this.#apply(entry);
    if (this.#journal.outweighs(this.#totals.size + this.#marks.size + this.stamps.size)) this.#summarise(now);
    return amounts;
  }

  /** In the last minute. */
  isolatesHeard(now: number): number {
    for (const [isolate, at] of this.#heardAt) if (at < now - RATE_WINDOW_MS) this.#heardAt.delete(isolate);
    return this.#heardAt.size;
  }

  read(names: readonly CounterName[]): Amounts {
    const amounts: Amounts = [];
    for (const pair of this.#totals) if (names.includes(nameOf(pair[0]))) amounts.push(pair);
    return amounts;
  }

  rates(names: readonly CounterName[], now: number): Amounts {
    return this.#recent.perSecond(now, (key) => names.includes(nameOf(key)));
  }

  #apply({ at, amounts, marks, stamps = [] }: Entry): void {
    for (const stamp of stamps) this.stamps.add(stamp);
    for (const [key, amount] of amounts) addTo(this.#totals, key, amount);
    if (at !== undefined) this.#recent.add(at, amounts);
    for (const mark of marks) {
      this.#marks.delete(mark[0]);
      this.#marks.set(mark[0], mark);
    }
  }

  #bounded(amounts: Amounts): Amounts {
    const admitted = new Map<Key, number>();
    let size = this.#totals.size;
    const known = (key: Key) => this.#totals.has(key) || admitted.has(key);
    const fits = (key: Key, bound: number) => known(key) || (size < bound && key.length <= MAX_KEY_LENGTH);
    for (let [key, amount] of amounts) {
      if (!fits(key, MAX_KEYS)) key = mergeKey(key, (label) => label === "tenant");
      if (!fits(key, MAX_KEYS + SPARE_KEYS)) key = mergeKey(key, () => true);
      if (!known(key)) size++;
      addTo(admitted, key, amount);
    }
    return [...admitted];
  }

  #summarise(now: number): void {
    for (const [isolate, , at] of this.#marks.values()) {
      if (at < now - MARK_LIFETIME_MS || this.#marks.size > MAX_MARKS) this.#marks.delete(isolate);
    }
    this.#journal.replaceWith({
      amounts: [...this.#totals],
      marks: [...this.#marks.values()],
      stamps: this.stamps.read(),
    });
  }
}
