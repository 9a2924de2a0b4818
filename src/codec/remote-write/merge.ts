import type { MetricsPayload } from "../../model/payload.ts";
import { encodeAsOne } from "../batch/encode.ts";
import { indexPayload } from "../batch/read.ts";
import { inKernelScope } from "../kernel/memory.ts";
import { decodedLength, joinBlocks } from "../snappy/block.ts";

/** Joins payloads of one format, keeping their order. */
export function mergePayloads(payloads: readonly MetricsPayload[]): MetricsPayload {
  const [first] = payloads;
  if (!first || payloads.some(({ format }) => format !== first.format)) {
    throw new RangeError("Only one or more payloads of the same format can be merged.");
  }
  if (first.format === "remote-write-1") return concatenate(payloads);
  return inKernelScope(() => encodeAsOne(first.format, payloads.map(indexPayload))) ?? first;
}

/** Messages of 1.0 merge by concatenation, and so do their Snappy elements: nothing is decompressed. */
function concatenate(payloads: readonly MetricsPayload[]): MetricsPayload {
  const bytes = joinBlocks(payloads.map((payload) => payload.bytes));
  const units = payloads.reduce((sum, payload) => sum + payload.units, 0);
  const times = payloads.flatMap(({ newestMs }) => newestMs ?? []);
  const merged = { format: "remote-write-1", bytes, decodedBytes: decodedLength(bytes), units } as const;
  return times.length > 0 ? { ...merged, newestMs: times.reduce((a, b) => Math.max(a, b)) } : merged;
}
