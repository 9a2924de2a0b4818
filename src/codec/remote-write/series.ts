import { create, toBinary } from "@bufbuild/protobuf";
import type { Labels } from "../../model/series.ts";
import { WriteRequestSchema } from "../generated/prometheus/write_pb.ts";

export interface SeriesInit {
  labels: Labels;
  samples?: { value: number; timestamp: bigint }[];
}

/** A 1.0 message, not compressed, for cold paths. Labels are left in their order, for `readBatch` to sort. */
export function encodeSeries(series: readonly SeriesInit[]): Uint8Array {
  const timeseries = series.map(({ labels, samples }) => ({
    labels: Object.entries(labels).map(([name, value]) => ({ name, value })),
    samples,
  }));
  return toBinary(WriteRequestSchema, create(WriteRequestSchema, { timeseries }));
}
