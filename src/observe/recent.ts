import { type Amounts, addTo, type Key } from "./key.ts";

export const RATE_WINDOW_MS = 60_000;
const BUCKET_MS = 5000;

/** What was counted in the last minute. */
export class RecentCounts {
  readonly #buckets = new Map<number, Map<Key, number>>();

  add(at: number, amounts: Amounts): void {
    this.#forgetBefore(at);
    const start = at - (at % BUCKET_MS);
    const bucket = this.#buckets.get(start) ?? new Map<Key, number>();
    this.#buckets.set(start, bucket);
    for (const [key, amount] of amounts) addTo(bucket, key, amount);
  }

  perSecond(now: number, wanted: (key: Key) => boolean): Amounts {
    this.#forgetBefore(now);
    const sums = new Map<Key, number>();
    for (const bucket of this.#buckets.values()) {
      for (const [key, amount] of bucket) if (wanted(key)) addTo(sums, key, amount);
    }
    return [...sums].map(([key, sum]) => [key, sum / (RATE_WINDOW_MS / 1000)]);
  }

  #forgetBefore(now: number): void {
    for (const start of this.#buckets.keys())
      if (start + BUCKET_MS <= now - RATE_WINDOW_MS) this.#buckets.delete(start);
  }
}
