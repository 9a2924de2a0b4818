// Scrapes whose values move as real ones do, since what a compressor saves depends on that.
import { create, toBinary } from "@bufbuild/protobuf";
import { WriteRequestSchema } from "../../src/codec/generated/prometheus/write_pb.ts";
import type { Random } from "../rig/random.ts";
import type { ClusterSeries } from "./cluster.ts";
import { nativeCompress } from "./native-snappy.ts";

export interface Scrape {
  /** Remote write 1.0, in Snappy. */
  body: Uint8Array<ArrayBuffer>;
  /** The sink counts only these samples. */
  nonZero: number;
  sum: number;
}

/** A third stand still. Seconds have every digit of a double, other counters rise by whole numbers, and gauges wander. */
function valuesOf({ labels }: ClusterSeries, random: Random): () => number {
  const name = labels.__name__ ?? "";
  const isStill = random.chance(1 / 3);
  let value = isStill && random.chance(0.5) ? random.int(0, 1) : Math.ceil(10 ** (random.next() * 8));
  const step = Math.ceil(value / 10 ** (2 + 2 * random.next()));
  if (isStill) return () => value;
  if (/_seconds(_total|_sum)?$/.test(name)) return () => (value += step * random.next());
  if (/_(total|count|bucket)$/.test(name)) return () => (value += random.int(0, 2 * step));
  return () => (value = Math.max(0, value + random.int(-step, step)));
}

/** Each target is scraped at its own moment of the interval. The last scrape is of now. */
export function siteScrapes(series: ClusterSeries[], count: number, intervalMs: number, random: Random): Scrape[] {
  const offsets = new Map(series.map(({ labels }) => [labels.instance, random.int(0, intervalMs)]));
  const startMs = Date.now() - count * intervalMs;
  const sources = series.map((one) => ({
    labels: Object.entries(one.labels).map(([name, value]) => ({ name, value })),
    firstMs: startMs + (offsets.get(one.labels.instance) ?? 0),
    next: valuesOf(one, random),
  }));
  return Array.from({ length: count }, (_, scrape) => {
    const timeseries = sources.map(({ labels, firstMs, next }) => ({
      labels,
      samples: [{ value: next(), timestamp: BigInt(firstMs + scrape * intervalMs) }],
    }));
    const values = timeseries.flatMap(({ samples }) => samples.map(({ value }) => value));
    return {
      body: new Uint8Array(nativeCompress(toBinary(WriteRequestSchema, create(WriteRequestSchema, { timeseries })))),
      nonZero: values.filter((value) => value !== 0).length,
      sum: values.reduce((sum, value) => sum + value, 0),
    };
  });
}
