import type { Batch } from "../../codec/batch/batch.ts";
import { readPayload } from "../../codec/batch/read.ts";
import { KiB } from "../../model/limits.ts";
import type { MetricsPayload } from "../../model/payload.ts";
import type { Labels } from "../../model/series.ts";

/** A sample holds between this many series and twice as many, or all of them if there are fewer. */
export const SAMPLE_SIZE = 2048;

// 30 bits, so that a rank is a small integer to V8 and a Set of them allocates nothing.
const RANKS = 2 ** 30;
const LARGEST_CHUNK = 512 * KiB;
const BYTES_PER_RANK = 24;
const BYTES_PER_CHUNK = 200;

/** Every series that ranks below `threshold`, as the bytes it arrived in. */
export interface SampledSeries {
  chunks: MetricsPayload[];
  threshold: number;
  since: number;
}

/**
 * A bottom-k sketch: the series with the lowest hashes. It is a fair sample of the distinct series however often each
 * is sent, it estimates their number, and those of several isolates combine.
 */
export class SeriesSample implements SampledSeries {
  chunks: MetricsPayload[] = [];
  threshold = RANKS;
  #ranks = new Set<number>();

  constructor(readonly since: number) {}

  get bytes(): number {
    return this.chunks.reduce(
      (sum, chunk) => sum + chunk.bytes.length + BYTES_PER_CHUNK,
      this.#ranks.size * BYTES_PER_RANK,
    );
  }

  /** Gives the number of series that it copied. */
  add(batch: Batch): number {
    const hashes = batch.seriesHashes();
    const fresh = new Map<number, number>();
    for (let series = 0; series < batch.counts.series; series++) {
      const rank = rankOf(hashes, series);
      if (rank >= this.threshold || this.#ranks.has(rank)) continue;
      fresh.set(rank, series);
      this.#ranks.add(rank);
      if (this.#ranks.size > 2 * SAMPLE_SIZE) this.#lowerThreshold();
    }
    if (fresh.size === 0) return 0;
    const mask = new Uint8Array(batch.counts.series);
    for (const [rank, series] of fresh) mask[series] = Number(rank < this.threshold);
    this.chunks.push(...chunksOf(batch.keep(mask)));
    return fresh.size;
  }

  /** Frees the series that no longer rank. Not while a batch is being read. */
  compact(): void {
    this.chunks = this.chunks.flatMap((chunk) =>
      readPayload(chunk, (batch) => chunksOf(batch.keep(maskBelow(batch, this.threshold)))),
    );
  }

  #lowerThreshold(): void {
    const sorted = Uint32Array.from(this.#ranks).sort();
    this.threshold = sorted[SAMPLE_SIZE] ?? this.threshold;
    this.#ranks = new Set(sorted.subarray(0, SAMPLE_SIZE));
  }
}

/** The distinct series of several samples, and the share of all series that they are. */
export function combineSamples(samples: SampledSeries[]): { series: Labels[]; share: number } {
  const threshold = Math.min(RANKS, ...samples.map((sample) => sample.threshold));
  const byRank = new Map<number, Labels>();
  for (const chunk of samples.flatMap((sample) => sample.chunks)) {
    readPayload(chunk, (batch) => {
      const hashes = batch.seriesHashes().slice();
      for (let series = 0; series < batch.counts.series; series++) {
        const rank = rankOf(hashes, series);
        if (rank < threshold && !byRank.has(rank)) byRank.set(rank, batch.labelsOf(series));
      }
    });
  }
  return { series: [...byRank.values()], share: threshold / RANKS };
}

function rankOf(hashes: Uint32Array, series: number): number {
  return (hashes[2 * series + 1] ?? 0) >>> 2;
}

function maskBelow(batch: Batch, threshold: number): Uint8Array {
  const hashes = batch.seriesHashes();
  return new Uint8Array(batch.counts.series).map((_, series) => Number(rankOf(hashes, series) < threshold));
}

function chunksOf(batch: Batch): MetricsPayload[] {
  if (batch.counts.series === 0) return [];
  return batch.encode(batch.format).payloads.filter((payload) => payload.bytes.length <= LARGEST_CHUNK);
}
