import type { MetricsPayload } from "../../model/payload.ts";
import { encodeAsOne } from "../batch/encode.ts";
import { readPayload } from "../batch/read.ts";

/** Removes the samples, histograms and exemplars from before `cutoffMs`. `dropped` counts units. */
export function dropOlderThan(
  payload: MetricsPayload,
  cutoffMs: number,
): { payload: MetricsPayload | undefined; dropped: number } {
  return readPayload(payload, (batch) => {
    const recent = batch.keepPoints({ cutoffMs });
    const dropped = batch.units - recent.units;
    return { payload: dropped === 0 ? payload : encodeAsOne(batch.format, [recent]), dropped };
  });
}
