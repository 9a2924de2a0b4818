import { MiB } from "../../model/limits.ts";
import type { MetricsFormat, MetricsPayload } from "../../model/payload.ts";
import type { FamilyMetadata, Labels } from "../../model/series.ts";
import { kernelExports } from "../kernel/instance.ts";
import { copyIn, copyWordsIn, copyWordsOut, inKernelScope, readText, writeText } from "../kernel/memory.ts";
import { decodedLength } from "../snappy/block.ts";
import { type Decoded, sliceBlock } from "../snappy/slice.ts";
import type { Families } from "./catalog.ts";
import { type Encoded, encodeBatch, payloadOf } from "./encode.ts";
import { BATCH, elementOf, FAMILY, fieldOf, LABEL, POINTS, SERIES } from "./layout.ts";
import { NONE_REFUSED, type Refused } from "./refusal.ts";

const kernel = kernelExports<{
  keepSeries(batch: number, mask: number): number;
  pickSeries(batch: number, positions: number, count: number): number;
  keepFamilies(batch: number, from: number, to: number): number;
  keepPoints(batch: number, from: number, to: number, cutoffMs: number): number;
  keepKinds(batch: number, exemplars: boolean, histograms: boolean): number;
  forceLabels(batch: number, labels: number, count: number): number;
  labelValue(series: number, name: number): number;
  labelColumn(batch: number, name: number): number;
  hashSeries(batch: number): number;
  newestMs(batch: number): number;
  gatherFamilies(batch: number): number;
}>();

/** A block is copied into the kernel to be cut, where the largest requests leave little room. */
const LARGEST_CUT_BLOCK = 2 * MiB;

export type Counts = Record<"series" | "samples" | "histograms" | "exemplars" | "metadata", number>;

/** The kinds of point that a destination may decline. `histograms` are the native ones. */
export type PointKinds = Partial<Record<"exemplars" | "histograms", boolean>>;

/** One label of every series, and the value last asked for. */
interface Column {
  texts: Uint32Array;
  text: number;
  value: string;
}

/**
 * Series as bytes and an index in the kernel's memory. A batch never changes, and dies with the kernel scope in which
 * it was made, so it cannot cross an `await`. What its methods return, other than batches, is the caller's to keep.
 */
export class Batch {
  readonly format: MetricsFormat;
  /** Of what is valid. `metadata` counts the entries of 1.0. */
  readonly counts: Readonly<Counts>;
  #hashes: Uint32Array | undefined;
  #columns: Map<string, Column> | undefined;

  constructor(
    readonly address: number,
    readonly refused: Refused = NONE_REFUSED,
    /** The Snappy block that says just what this batch says. */
    private readonly original?: Decoded,
  ) {
    this.format = fieldOf(address, BATCH.version) === 1 ? "remote-write-1" : "remote-write-2";
    this.counts = {
      series: fieldOf(address, BATCH.seriesCount),
      samples: fieldOf(address, BATCH.samples),
      histograms: fieldOf(address, BATCH.histograms),
      exemplars: fieldOf(address, BATCH.exemplars),
      metadata: fieldOf(address, BATCH.familyCount),
    };
  }

  /** What accounting counts. */
  get units(): number {
    return this.counts.samples + this.counts.histograms;
  }

  /** The batch that the kernel made from this one. */
  derived(address: number): Batch {
    return address === this.address ? this : new Batch(address, this.refused);
  }

  /** The series whose byte in `mask` is not 0, and all 1.0 metadata. */
  keep(mask: Uint8Array): Batch {
    if (mask.length !== this.counts.series) throw new RangeError("A mask needs one byte for each series.");
    return this.derived(kernel.keepSeries(this.address, copyIn(mask)));
  }

  /** As `keep`, given the positions of the series in rising order. Its cost follows their number alone. */
  pick(positions: readonly number[]): Batch {
    return this.derived(kernel.pickSeries(this.address, copyWordsIn(positions), positions.length));
  }

  /** All series, and the 1.0 metadata entries `from..to`. */
  keepMetadata(from: number, to: number): Batch {
    return this.derived(kernel.keepFamilies(this.address, from, to));
  }

  /** Of each series, the samples, histograms and exemplars at positions `from..to` that are not before `cutoffMs`. */
  keepPoints({ from = 0, to = 2 ** 31, cutoffMs = Number.NEGATIVE_INFINITY }): Batch {
    return this.derived(kernel.keepPoints(this.address, from, to, cutoffMs));
  }

  /** Removes the kinds of point that are marked `true`, and the series that had no other. */
  without({ exemplars = false, histograms = false }: PointKinds): Batch {
    const hasAny = (exemplars && this.counts.exemplars > 0) || (histograms && this.counts.histograms > 0);
    return hasAny ? this.derived(kernel.keepKinds(this.address, !exemplars, !histograms)) : this;
  }

  /** Sets the labels on every series. An empty value removes its label. */
  withLabels(labels: Labels): Batch {
    const pairs = Object.entries(labels);
    if (pairs.length === 0) return this;
    return this.derived(kernel.forceLabels(this.address, copyWordsIn(pairs.flat().map(writeText)), pairs.length));
  }

  /** "" if the series has no such label. Cheap both for the first series alone and for all in turn. */
  labelValue(series: number, name: string): string {
    if (series === 0) return readText(inKernelScope(() => kernel.labelValue(this.#seriesAt(0), writeText(name))));
    const column = this.#columns?.get(name) ?? this.#readColumn(name);
    const text = column.texts[series];
    if (text === undefined) throw new RangeError(`The batch has no series ${series}.`);
    if (text !== column.text) Object.assign(column, { text, value: readText(text) });
    return column.value;
  }

  labelsOf(series: number): Labels {
    const record = this.#seriesAt(series);
    const pairs = Array.from({ length: fieldOf(record, SERIES.labelCount) & 0xffff }, (_, index) => {
      const label = elementOf(fieldOf(record, SERIES.labels), LABEL, index);
      return [readText(fieldOf(label, LABEL.name)), readText(fieldOf(label, LABEL.value))];
    });
    return Object.fromEntries(pairs);
  }

  /** Two words a series, the same in both versions and in every release. Shared: do not change it. */
  seriesHashes(): Uint32Array {
    this.#hashes ??= inKernelScope(() => copyWordsOut(kernel.hashSeries(this.address), 2 * this.counts.series));
    return this.#hashes;
  }

  /** The entries of a 1.0 batch, or what the series of a 2.0 batch say of their families. */
  metadata(): FamilyMetadata[] {
    return inKernelScope(() => {
      const batch = this.format === "remote-write-1" ? this.address : kernel.gatherFamilies(this.address);
      return Array.from({ length: fieldOf(batch, BATCH.familyCount) }, (_, index) => {
        const record = elementOf(fieldOf(batch, BATCH.families), FAMILY, index);
        const text = (offset: number) => readText(fieldOf(record, offset));
        const type = fieldOf(record, FAMILY.type) | 0;
        return { family: text(FAMILY.name), type, help: text(FAMILY.help), unit: text(FAMILY.unit) };
      });
    });
  }

  /**
   * No payload for an empty batch, and several for one that has grown past the limits on a request. `families` is
   * metadata that came earlier, for 1.0 series that go on as 2.0: pass the same map for as long as it is the same.
   */
  encode(format: MetricsFormat, families?: Families): Encoded {
    const { original, counts } = this;
    if (counts.series + counts.metadata === 0) return { payloads: [], lost: {} };
    if (!original || format !== this.format || this.#needsExemplarsJoined()) return encodeBatch(this, format, families);
    return { payloads: [this.#payloadOf(original.block)], lost: {} };
  }

  /** The series `from..to`, cut from the block that they came in. Nothing unless that is small and holds 1.0 series alone. */
  cut(from: number, to: number): MetricsPayload | undefined {
    const { original, counts } = this;
    if (!original || this.format !== "remote-write-1" || counts.metadata > 0) return undefined;
    if (original.block.length > LARGEST_CUT_BLOCK) return undefined;
    const endOf = (count: number) =>
      count === 0 ? original.content.start : fieldOf(fieldOf(this.#seriesAt(count - 1), SERIES.points), POINTS.end);
    const block = sliceBlock(original, { start: endOf(from), end: endOf(to) });
    return this.keep(new Uint8Array(counts.series).fill(1, from, to)).#payloadOf(block);
  }

  /** Prometheus sends exemplars as series of their own in 2.0 too, and its own receiver refuses those. */
  #needsExemplarsJoined(): boolean {
    if (this.counts.exemplars === 0 || this.format !== "remote-write-2") return false;
    const [lone, sampled]: [number[], number[]] = [[], []];
    for (let series = 0; series < this.counts.series; series++) {
      const points = fieldOf(this.#seriesAt(series), SERIES.points);
      if (fieldOf(points, POINTS.samples) + fieldOf(points, POINTS.histograms) > 0) sampled.push(series);
      else if (fieldOf(points, POINTS.exemplars) > 0) lone.push(series);
    }
    if (lone.length === 0) return false;
    const hashes = this.seriesHashes();
    const wanted = new Set(lone.map((series) => hashes[2 * series]));
    return sampled.some((series) => wanted.has(hashes[2 * series]));
  }

  #payloadOf(block: Uint8Array): MetricsPayload {
    return payloadOf(this.format, block, decodedLength(block), this.units, kernel.newestMs(this.address));
  }

  #seriesAt(series: number): number {
    if (!(series >= 0 && series < this.counts.series)) throw new RangeError(`The batch has no series ${series}.`);
    return elementOf(fieldOf(this.address, BATCH.series), SERIES, series);
  }

  #readColumn(name: string): Column {
    const texts = inKernelScope(() =>
      copyWordsOut(kernel.labelColumn(this.address, writeText(name)), this.counts.series),
    );
    const column = { texts, text: 0, value: "" };
    this.#columns ??= new Map();
    this.#columns.set(name, column);
    return column;
  }
}
