import type { SeriesKeys } from "../../model/payload.ts";
import type { KeyKind, Split } from "../../storage/outbox/state.ts";
import { bitOf } from "./slices.ts";

/** Each division costs two requests. These find several bad metrics among thousands, and two bad samples among 65,000. */
const MOST = { names: 64, halves: 48 };
/** Where this many divisions have found nothing good, the rest is taken to be bad as well. */
const FRUITLESS = 20;

/** Bounds the requests that are spent on finding what a backend refuses in one entry. */
export class Search {
  #names = 0;
  #halves = 0;
  #fruitless = 0;
  #fruitful = false;

  constructor(readonly entry: number) {}

  noteSuccess(): void {
    [this.#fruitless, this.#fruitful] = [0, true];
  }

  allowFruitless(divisions: number): void {
    this.#fruitless = FRUITLESS - divisions;
  }

  /** How to divide a refused slice: by metric name first. Nothing once that is no longer worth it. */
  next(keys: SeriesKeys[], suspect: boolean): Split | undefined {
    const byName = splitBy("name", keys);
    if (byName && !suspect) return this.#names++ < (this.#fruitful ? MOST.names : FRUITLESS) ? byName : undefined;
    return this.#fruitless++ < FRUITLESS && this.#halves++ < MOST.halves ? (byName ?? "halves") : undefined;
  }
}

/** A split that has series on both sides, and no series on both. */
export function splitBy(by: KeyKind, keys: SeriesKeys[]): Split | undefined {
  const distinct = [...new Set(keys.map((each) => each[by]))];
  const [first = 0] = distinct;
  for (let bit = 0; distinct.length > 1; bit++) {
    if (distinct.some((key) => bitOf(key, bit) !== bitOf(first, bit))) return { by, bit };
  }
  return undefined;
}
