// Native histograms as numbers that can be added and subtracted.
import { create, fromBinary, toBinary } from "@bufbuild/protobuf";
import { Histogram_ResetHint as Hint, HistogramSchema } from "../generated/prometheus/write_pb.ts";
import { CUSTOM_SCHEMA, indexedBuckets } from "../remote-write/view/histogram.ts";

export interface Histogram {
  schema: number;
  zeroThreshold: number;
  zeroCount: number;
  count: number;
  sum: number;
  /** Of custom buckets. */
  bounds: number[];
  /** Counts other than 0, by twice the bucket's index, plus one on the negative side. */
  buckets: Map<number, number>;
}

export interface HistogramSample {
  time: number;
  histogram: Histogram;
  kind: "counter" | "reset" | "gauge" | "stale";
}

export function decodeHistogram(bytes: Uint8Array): HistogramSample {
  const message = fromBinary(HistogramSchema, bytes);
  const { schema, zeroThreshold, sum, resetHint } = message;
  const buckets = new Map<number, number>();
  const sides = [
    indexedBuckets(message.positiveSpans, message.positiveDeltas, message.positiveCounts),
    indexedBuckets(message.negativeSpans, message.negativeDeltas, message.negativeCounts),
  ];
  sides.forEach((side, sign) => {
    for (const [index, count] of side) addTo(buckets, 2 * index + sign, Number(count));
  });
  const [count, zeroCount] = [Number(message.count.value ?? 0), Number(message.zeroCount.value ?? 0)];
  const hinted = resetHint === Hint.GAUGE ? "gauge" : resetHint === Hint.YES ? "reset" : "counter";
  return {
    time: Number(message.timestamp),
    histogram: { schema, zeroThreshold, zeroCount, count, sum, bounds: message.customValues, buckets },
    // Only an observation can make a real sum NaN.
    kind: Number.isNaN(sum) && count === 0 ? "stale" : hinted,
  };
}

/** With whole counts where it can, which backends store in less room. */
export function encodeHistogram(histogram: Histogram, time: number, isGauge: boolean): Uint8Array {
  const { schema, zeroThreshold, zeroCount, count, sum, bounds, buckets } = histogram;
  const isWhole = [count, zeroCount, ...buckets.values()].every((one) => Number.isSafeInteger(one) && one >= 0);
  const [positive, negative] = [sideOf(buckets, 0, isWhole), sideOf(buckets, 1, isWhole)];
  const message = create(HistogramSchema, {
    count: isWhole ? { case: "countInt", value: BigInt(count) } : { case: "countFloat", value: count },
    zeroCount: isWhole
      ? { case: "zeroCountInt", value: BigInt(zeroCount) }
      : { case: "zeroCountFloat", value: zeroCount },
    sum,
    schema,
    zeroThreshold,
    customValues: bounds,
    positiveSpans: positive.spans,
    positiveDeltas: positive.deltas,
    positiveCounts: positive.counts,
    negativeSpans: negative.spans,
    negativeDeltas: negative.deltas,
    negativeCounts: negative.counts,
    resetHint: isGauge ? Hint.GAUGE : Hint.UNKNOWN,
    timestamp: BigInt(time),
  });
  return toBinary(HistogramSchema, message);
}

function sideOf(buckets: Histogram["buckets"], sign: number, isWhole: boolean) {
  const side = { spans: [] as { offset: number; length: number }[], deltas: [] as bigint[], counts: [] as number[] };
  let [next, previous] = [0, 0];
  for (const [key, count] of [...buckets].filter(([key]) => (key & 1) === sign).sort(([a], [b]) => a - b)) {
    const index = indexOf(key);
    const span = side.spans.at(-1);
    if (span && index === next) span.length++;
    else side.spans.push({ offset: (index - next) | 0, length: 1 });
    if (isWhole) side.deltas.push(BigInt(count - previous));
    else side.counts.push(count);
    [next, previous] = [index + 1, count];
  }
  return side;
}

/** At the resolution that both have. Custom buckets cannot be added to exponential ones, so then `b` replaces `a`. */
export function addHistograms(a: Histogram | undefined, b: Histogram): Histogram {
  return a && isCustom(a) === isCustom(b) ? combine(a, b, 1) : b;
}

/** What was observed between two samples of a counter. After a reset, that is all of the later one. */
export function histogramIncrease(before: Histogram, after: Histogram): Histogram {
  if (isCustom(before) !== isCustom(after)) return after;
  if (after.schema > before.schema || after.zeroThreshold < before.zeroThreshold) return after;
  const increase = combine(after, before, -1);
  return [increase.count, increase.zeroCount, ...increase.buckets.values()].some((count) => count < 0)
    ? after
    : increase;
}

export function emptyLike(histogram: Histogram): Histogram {
  return { ...histogram, zeroCount: 0, count: 0, sum: 0, buckets: new Map() };
}

function combine(a: Histogram, b: Histogram, sign: 1 | -1): Histogram {
  const schema = Math.min(a.schema, b.schema);
  const others = new Set(b.bounds);
  const bounds = a.bounds.filter((bound) => others.has(bound));
  const result: Histogram = {
    schema,
    bounds,
    zeroThreshold: Math.max(a.zeroThreshold, b.zeroThreshold),
    zeroCount: a.zeroCount + sign * b.zeroCount,
    count: a.count + sign * b.count,
    sum: a.sum + sign * b.sum,
    buckets: new Map(),
  };
  const pour = (from: Histogram, factor: number) => {
    const moved = isCustom(from) ? boundIndexes(from.bounds, bounds) : undefined;
    for (const [key, count] of from.buckets) {
      const index = indexOf(key);
      const to = moved ? (moved[index] ?? bounds.length) : Math.ceil(index / 2 ** (from.schema - schema));
      addTo(result.buckets, 2 * to + (key & 1), factor * count);
    }
  };
  pour(a, 1);
  pour(b, sign);
  if (a.zeroThreshold !== b.zeroThreshold && !isCustom(a)) widenZeroBucket(result);
  return result;
}

/** For each of `bounds`, the position of the first of `fewer` that is not below it. */
function boundIndexes(bounds: number[], fewer: number[]): number[] {
  let at = 0;
  return bounds.map((bound) => (fewer[at] === bound ? at++ : at));
}

/** Takes in the buckets that start below the threshold, which then moves to the end of the last. */
function widenZeroBucket(histogram: Histogram): void {
  const { buckets, schema, zeroThreshold } = histogram;
  const upperBound = (index: number) => 2 ** (index / 2 ** schema);
  for (const [key, count] of buckets) {
    if (upperBound(indexOf(key) - 1) >= zeroThreshold) continue;
    histogram.zeroCount += count;
    histogram.zeroThreshold = Math.max(histogram.zeroThreshold, upperBound(indexOf(key)));
    buckets.delete(key);
  }
}

function addTo(buckets: Histogram["buckets"], key: number, count: number): void {
  const sum = (buckets.get(key) ?? 0) + count;
  if (sum === 0) buckets.delete(key);
  else buckets.set(key, sum);
}

function indexOf(key: number): number {
  return Math.floor(key / 2);
}

function isCustom({ schema }: Histogram): boolean {
  return schema === CUSTOM_SCHEMA;
}

/** The form in which one is kept, in memory and on disk. */
export function packHistogram(histogram: Histogram): Float64Array {
  const { schema, zeroThreshold, zeroCount, count, sum, bounds, buckets } = histogram;
  const numbers = [schema, zeroThreshold, zeroCount, count, sum, bounds.length].concat(bounds);
  for (const [key, count] of buckets) numbers.push(key, count);
  return Float64Array.from(numbers);
}

export function unpackHistogram(packed: Float64Array | undefined): Histogram | undefined {
  if (!packed) return undefined;
  const [schema = 0, zeroThreshold = 0, zeroCount = 0, count = 0, sum = 0, boundCount = 0] = packed;
  const buckets = new Map<number, number>();
  for (let at = 6 + boundCount; at < packed.length; at += 2) {
    buckets.set(packed[at] as number, packed[at + 1] as number);
  }
  return { schema, zeroThreshold, zeroCount, count, sum, bounds: [...packed.subarray(6, 6 + boundCount)], buckets };
}
