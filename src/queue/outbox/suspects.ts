import type { SeriesKeys } from "../../model/payload.ts";
import type { Slice } from "../../storage/outbox/state.ts";
import { sidesOf } from "./slices.ts";

const MOST_KEYS = 256;
/** Suspects that are refused again are divided this often at first, and after that only once, now and then. */
const DIVISIONS = { first: 8, every: 8 };
/** Refusals of single requests after which the suspects of several requests are set aside together. */
const CONFIRMED = 3;
const REMEMBER_MS = 3_600_000;

/**
 * The metric names and series that a queue's backend refused lately. They are sent apart from the rest, so that they need
 * not be found again. One of them, in turn, goes alone, so that one which has recovered is noticed.
 */
export class Suspects {
  /** How often each has been refused since it was found. The next to go alone is the first. */
  #refusals = new Map<number, number>();
  #refusedAt = 0;
  /** The last were found through a 5xx. */
  erring = false;

  add(keys: number[], erring: boolean, now: number): void {
    const fresh = keys.filter((key) => !this.#refusals.has(key)).map((key) => [key, 0] as const);
    if (fresh.length === 0 || fresh.length > MOST_KEYS) return;
    this.#refusals = new Map([...fresh, ...this.#refusals].slice(0, MOST_KEYS));
    [this.erring, this.#refusedAt] = [erring, now];
  }

  noteTaken(series: SeriesKeys[]): void {
    for (const key of this.#among(series)) this.#refusals.delete(key);
  }

  /** Returns how many times they should be divided, in case some are good. */
  noteRefused(series: SeriesKeys[], entries: number, now: number): number {
    const counts = this.#among(series).map((key) => {
      const count = this.#refusals.get(key) as number;
      if (entries === 1 || count >= CONFIRMED) this.#refusals.set(key, count + 1);
      return count;
    });
    this.#refusedAt = now;
    const before = counts.length > 0 ? Math.min(...counts) : 0;
    if (entries > 1 && before < CONFIRMED) return 1;
    return before === 0 ? DIVISIONS.first : Number(before % DIVISIONS.every === 0);
  }

  /** The slices to send in place of this one, if it may hold suspects. */
  separate(slice: Slice, now: number): Slice[] | undefined {
    if (now - this.#refusedAt > REMEMBER_MS) this.#refusals.clear();
    const splits = slice.path.map(([split]) => split);
    if (isSuspect(slice) || splits.some((split) => split === "halves" || "by" in split)) return undefined;
    const absent = new Set(splits.flatMap((split) => (split !== "halves" && "keys" in split ? split.keys : [])));
    const keys = [...this.#refusals.keys()].filter((key) => !absent.has(key));
    const [first] = keys;
    if (first === undefined) return undefined;
    const count = this.#refusals.get(first) as number;
    this.#refusals.delete(first);
    this.#refusals.set(first, count);
    const [rest, apart] = sidesOf(slice, { keys });
    return [...(keys.length > 1 ? sidesOf(apart, { keys: [first] }) : [apart]), rest];
  }

  #among(series: SeriesKeys[]): number[] {
    return [...new Set(series.flatMap(Object.values))].filter((key) => this.#refusals.has(key));
  }
}

export function isSuspect({ path }: Slice): boolean {
  return path.some(([split, side]) => split !== "halves" && "keys" in split && side === 0);
}
