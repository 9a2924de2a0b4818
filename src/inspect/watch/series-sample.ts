import type { Batch } from "../../codec/batch/batch.ts";
import { movesBetween, newestOf } from "../../codec/batch/positions.ts";
import { readPayload } from "../../codec/batch/read.ts";
import { KiB } from "../../model/limits.ts";
import type { MetricsPayload } from "../../model/payload.ts";
import type { Labels } from "../../model/series.ts";
import { keepMatching } from "../../policy/keep-matching.ts";
import type { Selector } from "../../policy/selector.ts";

// 30 bits, so that a rank is a small integer to V8.
const RANKS = 2 ** 30;
const LARGEST_CHUNK = 512 * KiB;
const BYTES_PER_SERIES = 120;
const BYTES_PER_CHUNK = 400;

export interface Failure {
  status: number;
  message: string;
}

/** What became of one request. */
export interface Arrival {
  at: number;
  /** Absent while it is in flight. */
  answeredAt?: number;
  /** The route that it came by, or its scrape job. */
  via: string;
  cluster?: string;
  forced?: Labels;
  deltas?: boolean;
  isTest?: boolean;
  /** Whether its receiver has filters of its own. */
  isPrepared: boolean;
  /** The stage that refused all of it. */
  refusal?: Failure & { stage: string };
  /** Destinations that did not take it, by name. */
  failures?: Map<string, Failure>;
}

/** A stage that removed a series. `way` names the destination, and is "" for a stage of the tenant. */
export interface Stop {
  way: string;
  stage: string;
  reason?: string;
}

/** The last time that a series was seen. */
export interface Sighting {
  arrival: Arrival;
  newestMs: number;
  stops?: Stop[];
}

/** A series in the bytes that it was first seen in. */
interface Copy {
  chunk: MetricsPayload;
  position: number;
}

export interface Sampled extends Sighting {
  /** The other word of its hash. */
  check: number;
  sent: Copy;
  /** As the receiver's own filters left it, if they changed anything. */
  prepared?: Copy;
}

/** A sighting that can leave the isolate. Each payload holds the series alone. */
export interface Seen extends Sighting {
  labels: Labels;
  sent: MetricsPayload;
  prepared?: MetricsPayload;
}

export interface SampledLabels {
  labels: Labels;
  isHistogram: boolean;
}

/** The sampled series of one request, and their positions in it. */
export interface Noted {
  series: Sampled[];
  positions: number[];
  copied: number;
}

/** The series with the lowest hashes: between `size` and twice as many. It is fair however often each is sent. */
export class SeriesSample {
  #threshold = RANKS;
  #byRank = new Map<number, Sampled>();
  #chunkBytes = 0;

  constructor(
    private readonly size: number,
    private readonly maxBytes: number,
  ) {}

  get bytes(): number {
    return this.#chunkBytes + this.#byRank.size * BYTES_PER_SERIES;
  }

  /** Takes note of the series of `batch`, or of those at `among`. */
  add(batch: Batch, arrival: Arrival, among?: readonly number[]): Noted {
    // Chunks still hold the series that no longer rank. Those that do come again with the next scrape.
    if (this.bytes > this.maxBytes) [this.#byRank, this.#chunkBytes] = [new Map(), 0];
    const hashes = batch.seriesHashes();
    const rankOf = (position: number) => (hashes[2 * position + 1] ?? 0) >>> 2;
    const ranking: number[] = [];
    const fresh = new Set<number>();
    for (let index = 0; index < (among?.length ?? batch.counts.series); index++) {
      const position = among?.[index] ?? index;
      const rank = rankOf(position);
      if (rank >= this.#threshold) continue;
      ranking.push(position);
      if (!this.#byRank.has(rank)) fresh.add(rank);
      if (this.#byRank.size + fresh.size > 2 * this.size) this.#lowerThreshold(fresh);
    }
    const toCopy = ranking.filter((position) => fresh.delete(rankOf(position)));
    this.copy(batch, toCopy, (sent, index) => {
      const position = toCopy[index] as number;
      this.#byRank.set(rankOf(position), {
        arrival,
        newestMs: 0,
        stops: undefined,
        check: (hashes[2 * position] ?? 0) >>> 2,
        sent,
      });
    });

    const noted: Noted = { series: [], positions: [], copied: toCopy.length };
    for (const position of ranking) {
      const series = this.#byRank.get(rankOf(position));
      if (series?.check !== (hashes[2 * position] ?? 0) >>> 2) continue;
      series.arrival = arrival;
      series.newestMs = newestOf(batch, position);
      series.stops = undefined;
      noted.series.push(series);
      noted.positions.push(position);
    }
    return noted;
  }

  /** Copies the series at `positions` out of the kernel, unless they are too large. */
  copy(batch: Batch, positions: number[], keep: (copy: Copy, index: number) => void): void {
    if (positions.length === 0) return;
    const [chunk, more] = batch.pick(positions).encode(batch.format).payloads;
    if (!chunk || more || chunk.bytes.length > LARGEST_CHUNK) return;
    this.#chunkBytes += chunk.bytes.length + BYTES_PER_CHUNK;
    for (let position = 0; position < positions.length; position++) keep({ chunk, position }, position);
  }

  /** Up to `most` series that match, and were seen after `since`. */
  find(selectors: Selector[], most: number, since = 0): Seen[] {
    const found: Seen[] = [];
    const recent = [...this.#byRank.values()].filter(({ arrival }) => arrival.at > since);
    for (const [chunk, held] of Map.groupBy(recent, ({ sent }) => sent.chunk)) {
      if (found.length >= most) break;
      const matching = new Set(readPayload(chunk, (batch) => matchingPositions(batch, selectors)));
      const wanted = held.filter(({ sent }) => matching.has(sent.position)).slice(0, most - found.length);
      for (const { arrival, newestMs, stops, sent, prepared } of wanted) {
        const { labels, payload } = alone(sent);
        found.push({ arrival, newestMs, stops, labels, sent: payload, prepared: prepared && alone(prepared).payload });
      }
    }
    return found;
  }

  /** A fair sample of up to `most` of the series that were seen after `since`, as the receiver's filters left them. */
  labels(most: number, since: number): SampledLabels[] {
    const copies = [...this.#byRank]
      .filter(([, { arrival, stops }]) => arrival.at > since && (!arrival.isPrepared || stops?.[0]?.way !== ""))
      .sort(([a], [b]) => a - b)
      .slice(0, most)
      .map(([, { sent, prepared = sent }]) => prepared);
    return [...Map.groupBy(copies, ({ chunk }) => chunk)].flatMap(([chunk, held]) =>
      readPayload(chunk, (batch) =>
        held.map(({ position }) => ({
          labels: batch.labelsOf(position),
          isHistogram: batch.counts.histograms > 0 && batch.pick([position]).counts.histograms > 0,
        })),
      ),
    );
  }

  #lowerThreshold(fresh: Set<number>): void {
    this.#threshold = Uint32Array.from([...this.#byRank.keys(), ...fresh]).sort()[this.size] ?? this.#threshold;
    for (const ranks of [this.#byRank, fresh]) {
      for (const rank of ranks.keys()) if (rank >= this.#threshold) ranks.delete(rank);
    }
  }
}

/** With no selectors, of every series. */
export function matchingPositions(batch: Batch, selectors: Selector[]): number[] {
  const matching = selectors.length > 0 ? keepMatching(batch, selectors) : batch;
  const positions: number[] = [];
  if (matching.counts.series === 0) return positions;
  movesBetween(batch, matching).forEach((moved, position) => {
    if (moved >= 0) positions.push(position);
  });
  return positions;
}

function alone({ chunk, position }: Copy): { labels: Labels; payload: MetricsPayload } {
  return readPayload(chunk, (batch) => ({
    labels: batch.labelsOf(position),
    payload: batch.pick([position]).keepMetadata(0, 0).encode(batch.format).payloads[0] as MetricsPayload,
  }));
}
