import { fromBinary } from "@bufbuild/protobuf";
import { formatFloat } from "../../exposition/float.ts";
import { type BucketSpan, type Histogram, HistogramSchema } from "../../generated/io/prometheus/write/v2/write_pb.ts";
import { valueText } from "./wire.ts";

/** Numbers are text, since JSON has no NaN or infinity. */
export interface HistogramPoint {
  timestamp: number;
  startTimestamp?: number;
  count: string;
  /** "stale" makes the whole histogram a stale marker. */
  sum: string;
  schema: number;
  resetHint: string;
  /** In ascending order, each with its own count. `range` is written as an interval: "(0.5,1]". */
  buckets: { range: string; count: string }[];
}

export const CUSTOM_SCHEMA = -53;
const RESET_HINTS = ["unknown", "yes", "no", "gauge"];

/** Reads either version's message: that of 2.0 only adds a field. */
export function readHistogram(bytes: Uint8Array): HistogramPoint {
  const histogram = fromBinary(HistogramSchema, bytes);
  return {
    timestamp: Number(histogram.timestamp),
    startTimestamp: Number(histogram.startTimestamp) || undefined,
    count: countText(histogram.count.value ?? 0),
    sum: valueText(bytes, HistogramSchema.field.sum, histogram.sum),
    schema: histogram.schema,
    resetHint: RESET_HINTS[histogram.resetHint] ?? String(histogram.resetHint),
    buckets: bucketsOf(histogram)
      .map(([range, count]) => ({ range, count: countText(count) }))
      .filter(({ count }) => count !== "0"),
  };
}

/** As PromQL writes one: `{count:5, sum:3.5, (0.5,1]:2, (1,2]:3}`. */
export function histogramText({ count, sum, buckets }: Omit<HistogramPoint, "timestamp">): string {
  if (sum === "stale") return sum;
  return `{${[`count:${count}`, `sum:${sum}`, ...buckets.map((bucket) => `${bucket.range}:${bucket.count}`)].join(", ")}}`;
}

type Count = number | bigint;
type Bucket = [range: string, count: Count];

function bucketsOf(histogram: Histogram): Bucket[] {
  const { schema, zeroThreshold, customValues } = histogram;
  const positive = indexedBuckets(histogram.positiveSpans, histogram.positiveDeltas, histogram.positiveCounts);
  if (schema === CUSTOM_SCHEMA) {
    const bound = (index: number) => formatFloat(customValues[index] ?? (index < 0 ? -Infinity : Infinity));
    return positive.map(([index, count]) => [`${index === 0 ? "[" : "("}${bound(index - 1)},${bound(index)}]`, count]);
  }
  const negative = indexedBuckets(histogram.negativeSpans, histogram.negativeDeltas, histogram.negativeCounts);
  const bound = (index: number) => formatFloat(Math.max(zeroThreshold, 2 ** (index / 2 ** schema)));
  return [
    ...negative.reverse().map(([index, count]): Bucket => [`[-${bound(index)},-${bound(index - 1)})`, count]),
    [`[${-zeroThreshold},${zeroThreshold}]`, histogram.zeroCount.value ?? 0],
    ...positive.map(([index, count]): Bucket => [`(${bound(index - 1)},${bound(index)}]`, count]),
  ];
}

/** Each bucket's index and count. An integer histogram has deltas, and a float histogram has counts. */
export function indexedBuckets(
  spans: Pick<BucketSpan, "offset" | "length">[],
  deltas: bigint[],
  floats: number[],
): [index: number, count: Count][] {
  let running = 0n;
  const counts: Count[] = deltas.length > 0 ? [] : floats;
  for (const delta of deltas) {
    running += delta;
    counts.push(running);
  }
  const buckets: [number, Count][] = [];
  let index = 0;
  for (const { offset, length } of spans) {
    index += offset;
    for (const count of counts.slice(buckets.length, buckets.length + length)) buckets.push([index++, count]);
  }
  return buckets;
}

function countText(count: Count): string {
  return typeof count === "bigint" ? String(count) : formatFloat(count);
}
