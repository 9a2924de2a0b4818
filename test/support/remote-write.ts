// Remote write by snappyjs and @bufbuild/protobuf alone: the reference that the kernel is checked against.
import { create, fromBinary, type MessageInitShape, toBinary } from "@bufbuild/protobuf";
import snappy from "snappyjs";
import { type HistogramSchema, RequestSchema } from "../../src/codec/generated/io/prometheus/write/v2/write_pb.ts";
import { WriteRequestSchema } from "../../src/codec/generated/prometheus/write_pb.ts";
import type { MetricsFormat, MetricsPayload } from "../../src/model/payload.ts";
import type { FamilyMetadata, Labels } from "../../src/model/series.ts";

export const V1 = "remote-write-1";
export const V2 = "remote-write-2";
export const FORMATS = [V1, V2] as const;

/** Stands for the stale marker, whose bits a JavaScript number may lose. */
export const STALE = "stale";

export interface PlainSample {
  value: number | typeof STALE;
  timestamp: number;
  /** 2.0 only. */
  startTimestamp?: number;
}

export interface PlainExemplar {
  labels: Labels;
  value: number;
  timestamp: number;
}

/** In the generated code's shape: 64-bit numbers are bigints. */
export type PlainHistogram = MessageInitShape<typeof HistogramSchema>;

/** Decoding leaves out what is empty, so a decoded series equals the one that was encoded. */
export interface PlainSeries {
  /** Written in the order given. Pairs can repeat a name. */
  labels: Labels | [string, string][];
  samples?: PlainSample[];
  exemplars?: PlainExemplar[];
  histograms?: PlainHistogram[];
  /** 2.0 only. */
  metadata?: Omit<FamilyMetadata, "family">;
}

export interface DecodedWrite {
  series: (PlainSeries & { labels: Labels })[];
  /** The entries of 1.0. */
  metadata: FamilyMetadata[];
}

export function writeHeaders(format: MetricsFormat): Record<string, string> {
  return {
    "content-encoding": "snappy",
    "content-type": `application/x-protobuf${format === V2 ? ";proto=io.prometheus.write.v2.Request" : ""}`,
    "x-prometheus-remote-write-version": format === V2 ? "2.0.0" : "0.1.0",
  };
}

export function formatOfContentType(contentType: string | null | undefined): MetricsFormat {
  return contentType?.includes("write.v2") ? V2 : V1;
}

/** A request's body. `metadata` is for 1.0. */
export function encodeWrite(format: MetricsFormat, series: PlainSeries[], metadata: FamilyMetadata[] = []): Uint8Array {
  return snappy.compress(encodeMessage(format, series, metadata));
}

/** The same before compression. */
export function encodeMessage(
  format: MetricsFormat,
  series: PlainSeries[],
  metadata: FamilyMetadata[] = [],
): Uint8Array {
  return swapBytes(format === V1 ? encodeV1(series, metadata) : encodeV2(series), STAND_IN_BYTES, STALE_BYTES);
}

export function decodeWrite(format: MetricsFormat, body: Uint8Array): DecodedWrite {
  const message = swapBytes(snappy.uncompress(body), STALE_BYTES, STAND_IN_BYTES);
  return format === V1 ? decodeV1(message) : decodeV2(message);
}

export function writePayload(
  format: MetricsFormat,
  series: PlainSeries[],
  metadata: FamilyMetadata[] = [],
): MetricsPayload {
  const message = encodeMessage(format, series, metadata);
  const times = series.flatMap(({ samples = [], histograms = [] }) =>
    [...samples, ...histograms].map(({ timestamp }) => Number(timestamp ?? 0)),
  );
  const payload = { format, bytes: snappy.compress(message), decodedBytes: message.length, units: times.length };
  return times.length > 0 ? { ...payload, newestMs: times.reduce((a, b) => Math.max(a, b)) } : payload;
}

const STALE_BYTES = Buffer.from("020000000000f07f", "hex");
/** An ordinary number that no test uses. It also serves as a histogram's stale `sum`. */
export const STALE_STAND_IN = -7.316549082136457e-213;
const STAND_IN_BYTES = Buffer.from(Float64Array.of(STALE_STAND_IN).buffer);

function swapBytes(message: Uint8Array, from: Buffer, to: Buffer): Uint8Array {
  const copy = Buffer.from(message);
  for (let at = copy.indexOf(from); at >= 0; at = copy.indexOf(from, at + from.length)) to.copy(copy, at);
  return new Uint8Array(copy);
}

const pairsOf = (labels: PlainSeries["labels"]) => (Array.isArray(labels) ? labels : Object.entries(labels));

function wireSample({ value, timestamp, startTimestamp = 0 }: PlainSample) {
  return {
    value: value === STALE ? STALE_STAND_IN : value,
    timestamp: BigInt(timestamp),
    startTimestamp: BigInt(startTimestamp),
  };
}

function encodeV1(series: PlainSeries[], families: FamilyMetadata[]): Uint8Array {
  const wireLabels = (labels: PlainSeries["labels"]) => pairsOf(labels).map(([name, value]) => ({ name, value }));
  const timeseries = series.map(({ labels, samples = [], exemplars = [], histograms = [] }) => ({
    labels: wireLabels(labels),
    samples: samples.map(wireSample),
    exemplars: exemplars.map((one) => ({ ...one, labels: wireLabels(one.labels), timestamp: BigInt(one.timestamp) })),
    // The two versions' histograms differ only in the names of their types and in the start timestamp.
    histograms: histograms as never[],
  }));
  const metadata = families.map(({ family, ...rest }) => ({ metricFamilyName: family, ...rest }));
  return toBinary(WriteRequestSchema, create(WriteRequestSchema, { timeseries, metadata }));
}

function encodeV2(series: PlainSeries[]): Uint8Array {
  const symbols = new Map([["", 0]]);
  const ref = (text: string) => symbols.get(text) ?? symbols.set(text, symbols.size).size - 1;
  const refs = (labels: PlainSeries["labels"]) => pairsOf(labels).flat().map(ref);
  const timeseries = series.map(({ labels, samples = [], exemplars = [], histograms, metadata }) => ({
    labelsRefs: refs(labels),
    samples: samples.map(wireSample),
    exemplars: exemplars.map((one) => ({
      labelsRefs: refs(one.labels),
      value: one.value,
      timestamp: BigInt(one.timestamp),
    })),
    histograms,
    metadata: metadata && { type: metadata.type, helpRef: ref(metadata.help), unitRef: ref(metadata.unit) },
  }));
  return toBinary(RequestSchema, create(RequestSchema, { symbols: [...symbols.keys()], timeseries }));
}

function decodeV1(message: Uint8Array): DecodedWrite {
  const { timeseries, metadata } = fromBinary(WriteRequestSchema, message, { readUnknownFields: false });
  const labelsOf = ({ labels }: { labels: { name: string; value: string }[] }) =>
    Object.fromEntries(labels.map(({ name, value }) => [name, value]));
  return {
    series: timeseries.map((series) => plainSeries(series, labelsOf)),
    metadata: metadata.map(({ metricFamilyName, type, help, unit }) => ({
      family: metricFamilyName,
      type,
      help,
      unit,
    })),
  };
}

function decodeV2(message: Uint8Array): DecodedWrite {
  const { symbols, timeseries } = fromBinary(RequestSchema, message, { readUnknownFields: false });
  function symbol(ref: number | undefined): string {
    const text = symbols[ref ?? -1];
    if (text === undefined) throw new RangeError(`there is no symbol ${ref}`);
    return text;
  }
  const labelsOf = ({ labelsRefs }: { labelsRefs: number[] }) =>
    Object.fromEntries(labelsRefs.flatMap((ref, at) => (at % 2 ? [] : [[symbol(ref), symbol(labelsRefs[at + 1])]])));
  const series = timeseries.map((one) => {
    const { type = 0, helpRef = 0, unitRef = 0 } = one.metadata ?? {};
    const metadata = type || helpRef || unitRef ? { type, help: symbol(helpRef), unit: symbol(unitRef) } : undefined;
    return { ...plainSeries(one, labelsOf), ...(metadata && { metadata }) };
  });
  return { series, metadata: [] };
}

type WirePoint = { value: number; timestamp: bigint; startTimestamp?: bigint };

function plainSeries<Labelled>(
  series: NoInfer<Labelled> & {
    samples: WirePoint[];
    exemplars: (NoInfer<Labelled> & WirePoint)[];
    histograms: object[];
  },
  labelsOf: (owner: Labelled) => Labels,
): PlainSeries & { labels: Labels } {
  const points = {
    samples: series.samples.map(({ value, timestamp, startTimestamp }) => ({
      value: value === STALE_STAND_IN ? STALE : value,
      timestamp: Number(timestamp),
      ...(startTimestamp ? { startTimestamp: Number(startTimestamp) } : {}),
    })),
    exemplars: series.exemplars.map((one) => ({
      labels: labelsOf(one),
      value: one.value,
      timestamp: Number(one.timestamp),
    })),
    histograms: series.histograms.map(plainHistogram),
  };
  return { labels: labelsOf(series), ...withoutDefaults(points) };
}

function plainHistogram(histogram: object): object {
  const fields = Object.entries(histogram).map(([key, value]) => [
    key,
    key.endsWith("Spans") ? value.map(({ offset, length }: Record<string, number>) => ({ offset, length })) : value,
  ]);
  return withoutDefaults({ ...Object.fromEntries(fields), $typeName: undefined });
}

function withoutDefaults(fields: object): object {
  const isDefault = (value: unknown) =>
    value === undefined ||
    Object.is(value, 0) ||
    value === 0n ||
    (typeof value === "object" && Object.values(value ?? {}).every((part) => part === undefined));
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => !isDefault(value)));
}
