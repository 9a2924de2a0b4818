import { create, toBinary } from "@bufbuild/protobuf";
import { RequestSchema } from "../../src/codec/generated/io/prometheus/write/v2/write_pb.ts";
import { WriteRequestSchema } from "../../src/codec/generated/prometheus/write_pb.ts";
import type { MetricsFormat } from "../../src/model/payload.ts";
import type { Labels } from "../../src/model/series.ts";
import { Random } from "../rig/random.ts";
import { type ClusterSeries, clusterSeries } from "./cluster.ts";
import { nativeCompress } from "./native-snappy.ts";
import { forEachSample } from "./wire.ts";

export interface WorkloadShape {
  /** In each request, with one sample each. */
  series: number;
  requests: number;
  format?: MetricsFormat;
  /** How many series the sender has. Requests go through them in turn, as scrape follows scrape. */
  activeSeries?: number;
  seed?: number;
  /** In place of the made-up cluster. */
  source?: Iterator<ClusterSeries, never>;
}

export interface WorkloadRequest {
  /** Block Snappy, by the native library. No two bodies are alike, and each series' timestamps rise. */
  body: Uint8Array;
  format: MetricsFormat;
  decodedBytes: number;
  labels: readonly Labels[];
  /** Whole numbers, so that their sum is exact in any order. */
  values: Uint32Array;
}

const SCRAPE_INTERVAL_MS = 1000;

export function buildWorkload(shape: WorkloadShape): WorkloadRequest[] {
  const { series, requests, format = "remote-write-1", activeSeries = 100_000, seed = 1 } = shape;
  const random = new Random(seed);
  const cluster = shape.source ?? clusterSeries(seed);
  const slices = Array.from({ length: Math.min(requests, Math.ceil(activeSeries / series)) }, () =>
    sliceOf(
      Array.from({ length: series }, () => cluster.next().value),
      format,
      random,
    ),
  );
  const start = Date.now() - Math.ceil(requests / slices.length) * SCRAPE_INTERVAL_MS;
  return Array.from({ length: requests }, (_, index) => {
    const slice = slices[index % slices.length] as Slice;
    return { format, ...scrape(slice, start + Math.floor(index / slices.length) * SCRAPE_INTERVAL_MS, random) };
  });
}

/** One request's series, encoded once. Each scrape overwrites the samples in place. */
export interface Slice {
  message: Buffer;
  labels: Labels[];
  values: Uint32Array;
  valueOffsets: number[];
}

export function sliceOf(series: ClusterSeries[], format: MetricsFormat, random: Random): Slice {
  const message = Buffer.from(format === "remote-write-1" ? encodeV1(series) : encodeV2(series));
  const valueOffsets: number[] = [];
  forEachSample(message, format, (valueOffset) => valueOffsets.push(valueOffset));
  // As in real scrapes, a third of the values stand still at something small.
  const values = Uint32Array.from(series, () => (random.chance(1 / 3) ? 1 : Math.ceil(10 ** (random.next() * 8)) + 1));
  return { message, labels: series.map(({ labels }) => labels), values, valueOffsets };
}

const DOUBLE_AND_NEXT_TAG = 9;

export function scrape({ message, labels, values, valueOffsets }: Slice, time: number, random: Random) {
  let timestamp = time;
  valueOffsets.forEach((offset, series) => {
    if (labels[series]?.instance !== labels[series - 1]?.instance) timestamp = time + (series % SCRAPE_INTERVAL_MS);
    const value = values[series] as number;
    values[series] = value === 1 ? 1 : value + random.int(0, 50);
    message.writeDoubleLE(values[series], offset);
    overwriteVarint(message, offset + DOUBLE_AND_NEXT_TAG, timestamp);
  });
  return { body: nativeCompress(message), decodedBytes: message.length, labels, values: values.slice() };
}

/** Times in milliseconds from 1971 to 2109 all take six bytes. */
function overwriteVarint(message: Buffer, offset: number, value: number): void {
  let rest = value;
  for (let byte = 0; byte < 6; byte++) {
    message[offset + byte] = (rest % 128) | (byte < 5 ? 0x80 : 0);
    rest = Math.floor(rest / 128);
  }
}

const PLACEHOLDER = [{ value: 1, timestamp: BigInt(Date.now()) }];

function encodeV1(series: ClusterSeries[]): Uint8Array {
  const timeseries = series.map(({ labels }) => ({
    labels: Object.entries(labels).map(([name, value]) => ({ name, value })),
    samples: PLACEHOLDER,
  }));
  return toBinary(WriteRequestSchema, create(WriteRequestSchema, { timeseries }));
}

function encodeV2(series: ClusterSeries[]): Uint8Array {
  const symbols = new Map([["", 0]]);
  const ref = (text: string) => symbols.get(text) ?? symbols.set(text, symbols.size).size - 1;
  const timeseries = series.map(({ labels, type, help }) => ({
    labelsRefs: Object.entries(labels).flat().map(ref),
    samples: PLACEHOLDER,
    metadata: { type, helpRef: ref(help) },
  }));
  return toBinary(RequestSchema, create(RequestSchema, { symbols: [...symbols.keys()], timeseries }));
}
