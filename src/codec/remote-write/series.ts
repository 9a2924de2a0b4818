// Series as objects, for cold paths: they cost twenty times what a batch does.
import { create, fromBinary, type MessageInitShape, toBinary } from "@bufbuild/protobuf";
import type { MetricsPayload } from "../../model/payload.ts";
import type { Labels } from "../../model/series.ts";
import { type TimeSeries, type TimeSeriesSchema, WriteRequestSchema } from "../generated/prometheus/write_pb.ts";
import { decompress } from "../snappy/block.ts";
import { translatePayload } from "./translate.ts";

type Points = "samples" | "exemplars" | "histograms";

export type SeriesInit = { labels: Labels } & Pick<MessageInitShape<typeof TimeSeriesSchema>, Points>;
export type DecodedSeries = { labels: Labels } & Pick<TimeSeries, Points>;

/** A 1.0 message, not compressed. Labels are left in their order, for `readBatch` to sort. */
export function encodeSeries(series: readonly SeriesInit[]): Uint8Array {
  const timeseries = series.map(({ labels, ...points }) => ({
    ...points,
    labels: Object.entries(labels).map(([name, value]) => ({ name, value })),
  }));
  return toBinary(WriteRequestSchema, create(WriteRequestSchema, { timeseries }));
}

/** The series of a payload, as a 1.0 destination would get them. */
export function decodeSeries(payload: MetricsPayload): DecodedSeries[] {
  return translatePayload(payload, "remote-write-1")
    .payloads.flatMap(({ bytes }) => fromBinary(WriteRequestSchema, decompress(bytes)).timeseries)
    .map(({ labels, samples, exemplars, histograms }) => ({
      labels: Object.fromEntries(labels.map(({ name, value }) => [name, value])),
      samples,
      exemplars,
      histograms,
    }));
}
