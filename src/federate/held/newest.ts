import { NO_SAMPLE, rankOf } from "../../codec/exposition/series-cursor.ts";
import { ENTRY_BYTES, ENTRY_TIMESTAMP } from "./segment.ts";
import type { StoredEntries } from "./store.ts";

/** Bounds the table to 10 MiB. A larger partition takes several passes, each over a share of the hashes. */
const ENTRIES_PER_PASS = 250_000;

/**
 * One byte for each of the `total` entries of a partition: 1 where it is the newest of its series. Of two with one
 * rank the later wins. `readEntries` yields each segment's, oldest first, and is called once a pass.
 */
export function markNewest(total: number, readEntries: () => Iterable<StoredEntries>): Uint8Array {
  const newest = new Uint8Array(total);
  const passes = Math.ceil(total / ENTRIES_PER_PASS);
  const table = new NewestTable(Math.min(total, ENTRIES_PER_PASS));
  // Senders choose their labels, so they must not be able to foresee where a series falls.
  const [lowSeed = 0, highSeed = 0] = crypto.getRandomValues(new Int32Array(2));
  for (let pass = 0; pass < passes; pass++) {
    table.clear();
    let position = 0;
    for (const { buffer, receivedAt } of readEntries()) {
      const entries = new DataView(buffer);
      for (let at = 0; at < buffer.byteLength; at += ENTRY_BYTES, position++) {
        const low = entries.getInt32(at, true);
        const high = entries.getInt32(at + 4, true);
        const timestampMs = entries.getFloat64(at + ENTRY_TIMESTAMP, true);
        const spread = (Math.imul(low, lowSeed | 1) + Math.imul(high, highSeed | 1)) >>> 2;
        if (timestampMs === NO_SAMPLE || spread % passes !== pass) continue;
        newest[position] = 1;
        const loser = table.contest(spread, low, high, rankOf(timestampMs, receivedAt), position);
        if (loser !== NOBODY) newest[loser] = 0;
      }
    }
  }
  return newest;
}

const NOBODY = -1;
const SPREAD_BITS = 30;
/** Only a nearly full table needs more. The entry then counts as newest: a repeated line, never a lost one. */
const MAX_PROBES = 1000;

/** Open addressing from a series' hash to its newest entry so far. */
class NewestTable {
  private readonly bits: number;
  private readonly hashes: Int32Array;
  private readonly ranks: Float64Array;
  private readonly positions: Int32Array;

  constructor(entries: number) {
    this.bits = Math.ceil(Math.log2(2 * entries + 1));
    this.hashes = new Int32Array(2 * 2 ** this.bits);
    this.ranks = new Float64Array(2 ** this.bits);
    this.positions = new Int32Array(2 ** this.bits);
  }

  clear(): void {
    this.positions.fill(NOBODY);
  }

  /** Returns the position of the entry that lost. */
  contest(spread: number, low: number, high: number, rank: number, position: number): number {
    const { hashes, ranks, positions } = this;
    for (let probe = 0; probe < MAX_PROBES; probe++) {
      const slot = ((spread >>> (SPREAD_BITS - this.bits)) + probe) & (positions.length - 1);
      const holder = positions[slot] as number;
      if (holder !== NOBODY && (hashes[2 * slot] !== low || hashes[2 * slot + 1] !== high)) continue;
      if (holder !== NOBODY && rank < (ranks[slot] as number)) return position;
      hashes[2 * slot] = low;
      hashes[2 * slot + 1] = high;
      ranks[slot] = rank;
      positions[slot] = position;
      return holder;
    }
    return NOBODY;
  }
}
