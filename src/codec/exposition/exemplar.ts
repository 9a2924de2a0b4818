import { create, toBinary } from "@bufbuild/protobuf";
import type { Labels } from "../../model/series.ts";
import { ExemplarSchema } from "../generated/prometheus/write_pb.ts";

export function encodeExemplar(labels: Labels, value: number, timestampMs: number): Uint8Array {
  const pairs = Object.entries(labels).map(([name, text]) => ({ name, value: text }));
  return toBinary(ExemplarSchema, create(ExemplarSchema, { labels: pairs, value, timestamp: BigInt(timestampMs) }));
}
