import { fromBinary } from "@bufbuild/protobuf";
import { BinaryReader } from "@bufbuild/protobuf/wire";
import type { MetricsFormat } from "../../../model/payload.ts";
import type { Labels } from "../../../model/series.ts";
import { formatFloat } from "../../exposition/float.ts";
import * as v2 from "../../generated/io/prometheus/write/v2/write_pb.ts";
import * as v1 from "../../generated/prometheus/write_pb.ts";
import { type HistogramPoint, readHistogram } from "./histogram.ts";
import { occurrences, valueText } from "./wire.ts";

export interface SamplePoint {
  timestamp: number;
  startTimestamp?: number;
  /** A number, "NaN", "+Inf", "-Inf" or "stale". */
  value: string;
}

export interface ExemplarPoint {
  labels: Labels;
  timestamp: number;
  value: string;
}

export interface Description {
  type: string;
  help: string;
  unit: string;
}

/** Decodes a point when it is called. `size` is that of its bytes. */
export type Lazy<Point> = (() => Point) & { size: number };

/** A series as it was sent, valid or not. Its points can be walked once. */
export interface SentSeries {
  labels: Labels;
  samples: Iterable<Lazy<SamplePoint>>;
  histograms: Iterable<Lazy<HistogramPoint>>;
  exemplars: Iterable<Lazy<ExemplarPoint>>;
  /** Only 2.0 describes a series. */
  metadata?: Description;
}

const TYPES = ["unknown", "counter", "gauge", "histogram", "gaugehistogram", "summary", "info", "stateset"];
const decoder = new TextDecoder("utf-8", { fatal: false, ignoreBOM: true });

/** The series of an uncompressed message, for people. Throws on malformed protobuf. */
export function sentSeries(message: Uint8Array, format: MetricsFormat): Iterable<Lazy<SentSeries>> {
  if (format === "remote-write-1") return lazily(occurrences(message, v1.WriteRequestSchema.field.timeseries), readV1);
  const symbol = symbolsOf(message);
  return lazily(occurrences(message, v2.RequestSchema.field.timeseries), (series) => readV2(series, symbol));
}

/** The metadata of a 1.0 message. */
export function* sentMetadata(message: Uint8Array): Generator<Description & { family: string }> {
  for (const bytes of occurrences(message, v1.WriteRequestSchema.field.metadata)) {
    const { metricFamilyName: family, type, help, unit } = fromBinary(v1.MetricMetadataSchema, bytes);
    yield { family, type: TYPES[type] ?? String(type), help, unit };
  }
}

function* lazily<Point>(messages: Iterable<Uint8Array>, read: (bytes: Uint8Array) => Point): Generator<Lazy<Point>> {
  for (const bytes of messages) yield Object.assign(() => read(bytes), { size: bytes.length });
}

function readV1(series: Uint8Array): SentSeries {
  const { field } = v1.TimeSeriesSchema;
  return {
    labels: labelsIn(occurrences(series, field.labels)),
    samples: lazily(occurrences(series, field.samples), readSample),
    histograms: lazily(occurrences(series, field.histograms), readHistogram),
    exemplars: lazily(occurrences(series, field.exemplars), (bytes) =>
      exemplarOf(fromBinary(v1.ExemplarSchema, bytes), labelsIn(occurrences(bytes, v1.ExemplarSchema.field.labels))),
    ),
  };
}

/** Not by `fromBinary`, which refuses text that is not UTF-8: that may be what the reader is looking for. */
function labelsIn(messages: Iterable<Uint8Array>): Labels {
  const { name, value } = v1.LabelSchema.field;
  return Object.fromEntries(
    Array.from(messages, (label) => [name, value].map((part) => decoder.decode([...occurrences(label, part)].at(-1)))),
  );
}

type Symbols = (reference?: number) => string;

function symbolsOf(message: Uint8Array): Symbols {
  const bounds: number[] = [];
  for (const { byteOffset, length } of occurrences(message, v2.RequestSchema.field.symbols)) {
    bounds.push(byteOffset - message.byteOffset, byteOffset - message.byteOffset + length);
  }
  return (reference = 0) => {
    const [start, end] = bounds.slice(2 * reference, 2 * reference + 2);
    if (start === undefined) return reference === 0 ? "" : `(no symbol ${reference})`;
    return decoder.decode(message.subarray(start, end));
  };
}

function readV2(series: Uint8Array, symbol: Symbols): SentSeries {
  const { field } = v2.TimeSeriesSchema;
  const references = [...occurrences(series, field.labelsRefs)].flatMap(varintsIn);
  const [created] = occurrences(series, field.createdTimestamp);
  const startTimestamp = created && Number(new BinaryReader(created).int64());
  const started = <Point extends { startTimestamp?: number }>(point: Point) =>
    startTimestamp && !point.startTimestamp ? { ...point, startTimestamp } : point;
  return {
    labels: labelsAt(references, symbol),
    samples: lazily(occurrences(series, field.samples), (bytes) => started(readSample(bytes))),
    histograms: lazily(occurrences(series, field.histograms), (bytes) => started(readHistogram(bytes))),
    exemplars: lazily(occurrences(series, field.exemplars), (bytes) => {
      const exemplar = fromBinary(v2.ExemplarSchema, bytes);
      return exemplarOf(exemplar, labelsAt(exemplar.labelsRefs, symbol));
    }),
    metadata: descriptionOf([...occurrences(series, field.metadata)].at(-1), symbol),
  };
}

function varintsIn(packed: Uint8Array): number[] {
  const values: number[] = [];
  for (const reader = new BinaryReader(packed); reader.pos < reader.len; ) values.push(reader.uint32());
  return values;
}

function labelsAt(references: number[], symbol: Symbols): Labels {
  const pairs: [string, string][] = [];
  for (let at = 0; at < references.length; at += 2) pairs.push([symbol(references[at]), symbol(references[at + 1])]);
  return Object.fromEntries(pairs);
}

function descriptionOf(bytes: Uint8Array | undefined, symbol: Symbols): Description | undefined {
  if (!bytes) return undefined;
  const { type, helpRef, unitRef } = fromBinary(v2.MetadataSchema, bytes);
  if (!type && !helpRef && !unitRef) return undefined;
  return { type: TYPES[type] ?? String(type), help: symbol(helpRef), unit: symbol(unitRef) };
}

/** Reads either version's message: that of 2.0 only adds a field. */
function readSample(bytes: Uint8Array): SamplePoint {
  const { value, timestamp, startTimestamp } = fromBinary(v2.SampleSchema, bytes);
  return {
    timestamp: Number(timestamp),
    startTimestamp: Number(startTimestamp) || undefined,
    value: valueText(bytes, v2.SampleSchema.field.value, value),
  };
}

function exemplarOf({ value, timestamp }: v1.Exemplar | v2.Exemplar, labels: Labels): ExemplarPoint {
  return { labels, timestamp: Number(timestamp), value: formatFloat(value) };
}
