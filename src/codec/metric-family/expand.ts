import { create, fromBinary, toBinary } from "@bufbuild/protobuf";
import { type ErrorCode, RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { NAME_LABEL } from "../../model/series.ts";
import { formatBytes, printable } from "../../model/text.ts";
import { ByteWriter } from "../exposition/byte-writer.ts";
import { formatBound } from "../exposition/float.ts";
import { LabelList } from "../exposition/label-list.ts";
import type { PageWriter, SeriesLabels } from "../exposition/page.ts";
import {
  type Exemplar,
  type Histogram,
  type Metric,
  MetricSchema,
  MetricType,
  type Summary,
} from "../generated/io/prometheus/metric_family_pb.ts";
import { HistogramSchema, Histogram_ResetHint as ResetHint } from "../generated/prometheus/write_pb.ts";

/** One series of a metric, named as the text format names it. */
interface Part {
  suffix?: string;
  bound?: [name: string, value: number];
  value: number;
  exemplars?: (Exemplar | undefined)[];
  native?: Histogram;
}

type Fault = (cause: string, code?: ErrorCode) => RelayError;

const labels = new LabelList();

/** Writes the series of a summary, a histogram or a counter with an exemplar. */
export function expandMetric(page: PageWriter, family: string, type: MetricType, bytes: Uint8Array): void {
  const fault: Fault = (cause, code = "invalid") =>
    new RelayError(code, `a metric of "${printable(family, 80)}" ${cause}`);
  const metric = decodeMetric(bytes, fault);
  const given = Object.hasOwn(metric, "timestampMs") ? Number(metric.timestampMs) : undefined;
  if (given !== undefined && !Number.isSafeInteger(given)) throw fault("has a timestamp that is out of range");
  const parts = partsOf(metric);
  if (parts.length === 0) throw fault("has no value");

  const seriesLabels = withOwnLabels(metric, fault);
  for (const { suffix = "", bound, value, exemplars = [], native } of parts) {
    labels.clear();
    labels.addText(NAME_LABEL, family && family + suffix);
    if (bound) labels.addText(bound[0], formatBound(bound[1]));
    const timestampMs = page.stamp(given);
    page.add(seriesLabels, value, timestampMs, {
      exemplars: exemplars.flatMap((exemplar) => (exemplar ? [convertExemplar(page, exemplar, timestampMs)] : [])),
      histogram: native && encodeNative(native, type, timestampMs),
    });
  }
}

/** Whatever `labels` holds, and then the metric's own. Those are encoded once, since it may have thousands of series. */
function withOwnLabels({ label }: Metric, fault: Fault): SeriesLabels {
  labels.clear();
  const repeated = label.find(({ name, value }) => value !== "" && !labels.addText(name, value));
  if (repeated) throw fault(`has the label "${printable(repeated.name, 80)}" twice`);
  const longest = labels.longest();
  const own = new ByteWriter();
  labels.encode(own);
  return {
    longest: () => Math.max(labels.longest(), longest),
    encodedSize: () => labels.encodedSize() + own.length,
    encode(out) {
      labels.encode(out);
      out.copy(own.bytes, 0, own.length);
    },
  };
}

function decodeMetric(bytes: Uint8Array, fault: Fault): Metric {
  if (bytes.length > LIMITS.typedMetricBytes)
    throw fault(`is over ${formatBytes(LIMITS.typedMetricBytes)}`, "too_large");
  let metric: Metric;
  try {
    metric = fromBinary(MetricSchema, bytes, { readUnknownFields: false });
  } catch {
    throw fault("is not valid protobuf");
  }
  if (metric.label.length > LIMITS.labelsPerSeries) throw fault(`has more than ${LIMITS.labelsPerSeries} labels`);
  return metric;
}

function partsOf({ counter, summary, histogram }: Metric): Part[] {
  if (counter) return [{ value: counter.value, exemplars: [counter.exemplar] }];
  if (summary) return summaryParts(summary);
  if (!histogram) return [];
  // An exporter may give both forms. Every destination takes the classic one. A lone +Inf bucket is not that form:
  // Go's client adds one to a native histogram to hold an exemplar.
  const hasClassic = histogram.bucket.some(({ upperBound }) => upperBound !== Number.POSITIVE_INFINITY);
  return !hasClassic && hasNativeBuckets(histogram) ? [nativePart(histogram)] : classicParts(histogram);
}

function nativePart(native: Histogram): Part {
  const { exemplars, bucket } = native;
  return { value: 0, native, exemplars: exemplars.length > 0 ? exemplars : bucket.map(({ exemplar }) => exemplar) };
}

function summaryParts({ quantile, sampleSum, sampleCount }: Summary): Part[] {
  return [
    ...quantile.map(({ quantile: rank, value }): Part => ({ bound: ["quantile", rank], value })),
    { suffix: "_sum", value: sampleSum },
    { suffix: "_count", value: Number(sampleCount) },
  ];
}

function classicParts({ bucket, sampleSum, sampleCount, sampleCountFloat }: Histogram): Part[] {
  const count = sampleCountFloat || Number(sampleCount);
  const buckets = bucket.map(
    ({ upperBound, cumulativeCount, cumulativeCountFloat, exemplar }): Part => ({
      suffix: "_bucket",
      bound: ["le", upperBound],
      value: cumulativeCountFloat || Number(cumulativeCount),
      exemplars: [exemplar],
    }),
  );
  // Go's client leaves the last bucket out, since the count says the same.
  if (!bucket.some(({ upperBound }) => upperBound === Number.POSITIVE_INFINITY)) {
    buckets.push({ suffix: "_bucket", bound: ["le", Number.POSITIVE_INFINITY], value: count });
  }
  return [...buckets, { suffix: "_sum", value: sampleSum }, { suffix: "_count", value: count }];
}

function hasNativeBuckets({
  positiveSpan,
  negativeSpan,
  zeroThreshold,
  zeroCount,
  zeroCountFloat,
}: Histogram): boolean {
  return positiveSpan.length + negativeSpan.length > 0 || zeroThreshold > 0 || zeroCount > 0 || zeroCountFloat > 0;
}

function encodeNative(native: Histogram, type: MetricType, timestampMs: number): Uint8Array {
  const float = native.sampleCountFloat > 0 || native.zeroCountFloat > 0;
  const spans = (given: Histogram["positiveSpan"]) => given.map(({ offset, length }) => ({ offset, length }));
  const histogram = create(HistogramSchema, {
    count: float
      ? { case: "countFloat", value: native.sampleCountFloat }
      : { case: "countInt", value: native.sampleCount },
    zeroCount: float
      ? { case: "zeroCountFloat", value: native.zeroCountFloat }
      : { case: "zeroCountInt", value: native.zeroCount },
    sum: native.sampleSum,
    schema: native.schema,
    zeroThreshold: native.zeroThreshold,
    negativeSpans: spans(native.negativeSpan),
    negativeDeltas: native.negativeDelta,
    negativeCounts: native.negativeCount,
    positiveSpans: spans(native.positiveSpan),
    positiveDeltas: native.positiveDelta,
    positiveCounts: native.positiveCount,
    resetHint: type === MetricType.GAUGE_HISTOGRAM ? ResetHint.GAUGE : ResetHint.UNKNOWN,
    timestamp: BigInt(timestampMs),
  });
  return toBinary(HistogramSchema, histogram);
}

function convertExemplar(page: PageWriter, { label, value, timestamp }: Exemplar, sampleMs: number): Uint8Array {
  const ownMs = timestamp && Number(timestamp.seconds) * 1000 + Math.floor(timestamp.nanos / 1e6);
  const pairs = Object.fromEntries(label.map((pair) => [pair.name, pair.value]));
  return page.exemplar(pairs, value, ownMs !== undefined && Number.isSafeInteger(ownMs) ? ownMs : sampleMs);
}
