import { LRUCache } from "lru-cache";
import { mergeSketch, SKETCH_BYTES, type Sketch } from "./sketch.ts";

/** How often an isolate with traffic asks whose counts operators want. */
export const POLL_MS = 3000;
/** An isolate that next has traffic within this time still answers, and the operator's next look includes it. */
const ASKED_MS = 60_000;
/** What an isolate that has gone quiet said is kept for up to this long. */
const KEPT_MS = 10 * 60_000;
const MOST_ASKED = 16;
const BYTES_PER_SAMPLED = 500;

export interface Ask {
  tenant: string;
  /** The tenant's rules now. Counts made under others are of no use. */
  rules: string;
  at: number;
}

export interface CardinalityBoardApi {
  /** Whether any isolate but `isolate` has had traffic lately, and so may answer. */
  askForCounts(ask: Ask, isolate: string): boolean;
  countsWanted(isolate: string): Ask[];
  reportCounts(tenant: string, sketch: Sketch): void;
  /** All that isolates have reported, merged. */
  reportedCounts(tenant: string): Sketch | undefined;
}

/** Where the isolates' sketches of a tenant are merged as they come, so that their number does not matter. It stores nothing. */
export class CardinalityBoard implements CardinalityBoardApi {
  readonly #asks = new LRUCache<string, Ask>({ max: MOST_ASKED });
  readonly #merged = new LRUCache<string, { sketch: Sketch; at: number }>({
    maxSize: 2 * SKETCH_BYTES,
    sizeCalculation: ({ sketch }) => sketch.bytes + BYTES_PER_SAMPLED * (sketch.sample?.length ?? 0),
  });
  /** Two are enough to tell whether there is one other than the asker. */
  readonly #polledAt = new LRUCache<string, number>({ max: 2 });

  constructor(private readonly now: () => number) {}

  askForCounts(ask: Ask, isolate: string): boolean {
    const now = this.now();
    const merged = this.#merged.get(ask.tenant);
    if (merged && (merged.sketch.rules !== ask.rules || now - merged.at > KEPT_MS)) this.#merged.delete(ask.tenant);
    this.#asks.set(ask.tenant, ask);
    return [...this.#polledAt].some(([other, at]) => other !== isolate && now - at < ASKED_MS);
  }

  countsWanted(isolate: string): Ask[] {
    const now = this.now();
    this.#polledAt.set(isolate, now);
    return [...this.#asks.values()].filter(({ at }) => now - at < ASKED_MS);
  }

  reportCounts(tenant: string, sketch: Sketch): void {
    if (this.#asks.peek(tenant)?.rules !== sketch.rules) return;
    const known = this.#merged.get(tenant);
    if (known) mergeSketch(known.sketch, sketch);
    this.#merged.set(tenant, { sketch, at: this.now(), ...known });
  }

  reportedCounts(tenant: string): Sketch | undefined {
    return this.#merged.get(tenant)?.sketch;
  }
}
