import { LRUCache } from "lru-cache";
import type { Batch } from "../../codec/batch/batch.ts";
import { MiB } from "../../model/limits.ts";
import { TokenBucket } from "../../policy/limits/token-bucket.ts";
import { addBatch } from "./add-batch.ts";
import { mergeSketch, newSketch, type Side, type Sketch } from "./sketch.ts";

/** A series is counted for one to two of these after it was last sent. */
const WINDOW_MS = 30 * 60_000;
export const ISOLATE_BYTES = 12 * MiB;
/** After an operator has asked about a tenant, all its requests are counted for this long. */
const WATCHED_MS = 10 * 60_000;
const MOST_WATCHED = 16;
/** Making a row takes about as long as counting this many series. */
const ROW_COST = 4;
/** When the tenants do not all fit, counting one only pushes another out, so the wait after it is this many times longer. */
const EVICTION_COST = 10;

interface Windows {
  current: Sketch;
  previous?: Sketch;
  /** Pays for requests that brought nothing new, so that a steady tenant leaves the allowance to the others. */
  repeats: TokenBucket;
}

/**
 * One isolate's sketches. They are in memory only: labels that a rule removes, and all that is proxied, must never
 * reach the disk. Counting must cost next to nothing, so requests beyond an allowance of series are passed over. A
 * series comes again with every scrape, and is counted then.
 */
export class Counts {
  readonly #tenants = new LRUCache<string, Windows>({ maxSize: ISOLATE_BYTES });
  readonly #watchedUntil = new LRUCache<string, number>({ max: MOST_WATCHED });
  readonly #allowance = new TokenBucket(10_000, 2_000_000);

  get bytes(): number {
    return this.#tenants.calculatedSize;
  }

  /** Whether to count a request. If so, `add` its batch before the rules, and after them if there are any. */
  admits(tenant: string, now: number): boolean {
    if (this.#isWatched(tenant, now)) return true;
    const known = this.#tenants.peek(tenant);
    if (this.#allowance.waitMs(now) === 0 && !known?.repeats.waitMs(now)) return true;
    if (known) known.current.passedOverAt = now;
    return false;
  }

  /** `rules` is any text that changes when the tenant's rules do, and "" if it has none. */
  add(tenant: string, rules: string, side: Side, batch: Batch, now: number): void {
    const windows = this.#windowsOf(tenant, rules, now);
    const { learnt, newRows } = addBatch(windows.current, side, batch);
    if (side === "before" && !this.#isWatched(tenant, now)) {
      const cost = batch.counts.series + ROW_COST * newRows;
      this.#allowance.take(cost, now);
      const evicts = !this.#tenants.has(tenant) && this.bytes + windows.current.bytes > ISOLATE_BYTES;
      if (evicts && this.#allowance.waitMs(now) > 0) this.#allowance.take(EVICTION_COST * cost, now);
      if (!learnt) windows.repeats.take(batch.counts.series, now);
    }
    // Watched tenants are the last to be evicted.
    for (const watched of this.#watchedUntil.keys()) if (this.#isWatched(watched, now)) this.#tenants.get(watched);
    // The cache takes a new size only with a new value.
    this.#tenants.set(tenant, { ...windows }, { size: windows.current.bytes + (windows.previous?.bytes ?? 0) });
  }

  watch(tenant: string, now: number): void {
    this.#watchedUntil.set(tenant, now + WATCHED_MS);
  }

  /** A copy of what has been counted of a tenant under these rules. */
  sketchOf(tenant: string, rules: string, now: number): Sketch | undefined {
    const { current, previous } = this.#tenants.get(tenant) ?? {};
    if (current?.rules !== rules || hasLapsed(current, now)) return undefined;
    const merged = newSketch(rules, now);
    for (const sketch of [previous, current]) if (sketch && !hasLapsed(sketch, now)) mergeSketch(merged, sketch);
    return merged;
  }

  #isWatched(tenant: string, now: number): boolean {
    return (this.#watchedUntil.peek(tenant) ?? 0) > now;
  }

  #windowsOf(tenant: string, rules: string, now: number): Windows {
    const known = this.#tenants.peek(tenant);
    if (known?.current.rules !== rules)
      return { current: newSketch(rules, now), repeats: new TokenBucket(2000, 200_000) };
    if (now - known.current.since < WINDOW_MS) return known;
    return { ...known, previous: known.current, current: newSketch(rules, now) };
  }
}

function hasLapsed({ since }: Sketch, now: number): boolean {
  return now - since >= 2 * WINDOW_MS;
}

export const counts = new Counts();
