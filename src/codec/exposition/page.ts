import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import type { FamilyMetadata, Labels } from "../../model/series.ts";
import { ByteWriter, fieldSize, varintSize } from "./byte-writer.ts";
import { encodeExemplar } from "./exemplar.ts";
import type { LabelList } from "./label-list.ts";
import { TAG } from "./tags.ts";

export interface PageOptions {
  /** The timestamp of a sample that has none. */
  nowMs: number;
  /** Gives every sample `nowMs`, as a Telemeter server does. */
  overwrite?: boolean;
  /** Saves the work of reading metadata, for a caller that drops it. */
  skipMetadata?: boolean;
  /** Rewrites the labels of each exemplar, which nothing can reach once they are in a batch. */
  exemplarLabels?: (labels: Labels) => Labels;
}

/** What a Telemeter server judges an upload by. It describes the timestamps as they came. */
export interface Survey {
  series: number;
  /** Samples more than `DRIFT_MS` behind and ahead of the clock. */
  past: number;
  future: number;
  /** Infinite when there is no sample. */
  oldestMs: number;
  newestMs: number;
  /** Series with a name or value longer than `LIMITS.telemeterLabelBytes`. */
  overlong: number;
}

/** A page of metrics in any exposition format, once read. */
export interface Page {
  /** An uncompressed remote write 1.0 message with no metadata. */
  series: Uint8Array;
  metadata: FamilyMetadata[];
  survey: Survey;
}

export const DRIFT_MS = 5 * 60_000;

/** Fields of a 1.0 series that are already encoded, each without its tag. */
export interface Attachments {
  exemplars?: Uint8Array[];
  /** Takes the place of the float sample. */
  histogram?: Uint8Array;
}

export type SeriesLabels = Pick<LabelList, "longest" | "encodedSize" | "encode">;

const NONE: Attachments = {};

/** Writes a page's series as they are read. */
export class PageWriter {
  readonly out = new ByteWriter(LIMITS.decodedBytes);
  readonly survey: Survey = {
    series: 0,
    past: 0,
    future: 0,
    oldestMs: Number.POSITIVE_INFINITY,
    newestMs: Number.NEGATIVE_INFINITY,
    overlong: 0,
  };
  private readonly families = new Map<string, FamilyMetadata>();

  constructor(readonly options: PageOptions) {}

  /** Notes the timestamp that a series came with, and returns the one to write. */
  stamp(givenMs = this.options.nowMs): number {
    const { survey, options } = this;
    if (givenMs < options.nowMs - DRIFT_MS) survey.past++;
    if (givenMs > options.nowMs + DRIFT_MS) survey.future++;
    survey.oldestMs = Math.min(survey.oldestMs, givenMs);
    survey.newestMs = Math.max(survey.newestMs, givenMs);
    return options.overwrite ? options.nowMs : givenMs;
  }

  add(labels: SeriesLabels, value: number, timestampMs: number, { exemplars, histogram }: Attachments = NONE): void {
    const { out, survey } = this;
    survey.series++;
    if (labels.longest() > LIMITS.telemeterLabelBytes) survey.overlong++;

    const sampleSize = 1 + 8 + 1 + varintSize(timestampMs);
    let size = labels.encodedSize() + fieldSize(histogram ? histogram.length : sampleSize);
    if (exemplars) for (const exemplar of exemplars) size += fieldSize(exemplar.length);
    out.byte(TAG.series);
    out.varint(size);
    labels.encode(out);
    if (!histogram) {
      out.byte(TAG.sample);
      out.varint(sampleSize);
      out.byte(TAG.sampleValue);
      out.double(value);
      out.byte(TAG.sampleTimestamp);
      out.varint(timestampMs);
    }
    if (exemplars) for (const exemplar of exemplars) this.field(TAG.exemplar, exemplar);
    if (histogram) this.field(TAG.histogram, histogram);
  }

  /** An exemplar for `add`. */
  exemplar(labels: Labels, value: number, timestampMs: number): Uint8Array {
    return encodeExemplar(this.options.exemplarLabels?.(labels) ?? labels, value, timestampMs);
  }

  describe(family: string, facts: Partial<FamilyMetadata>): void {
    if (!facts.type && !facts.help && !facts.unit) return;
    if (this.families.size >= LIMITS.seriesPerRequest) throw tooManyFamilies();
    this.families.set(family, { family, type: 0, help: "", unit: "", ...this.families.get(family), ...facts });
  }

  finish(): Page {
    return { series: this.out.view(), metadata: [...this.families.values()], survey: this.survey };
  }

  private field(tag: number, content: Uint8Array): void {
    this.out.byte(tag);
    this.out.varint(content.length);
    this.out.copy(content);
  }
}

function tooManyFamilies(): RelayError {
  return new RelayError(
    "too_large",
    `the page describes more than ${LIMITS.seriesPerRequest} metrics: send it in several parts`,
  );
}
