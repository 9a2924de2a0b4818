import type { MetricsPayload } from "../../model/payload.ts";
import type { PointKinds } from "../batch/batch.ts";
import { encodeAsOne } from "../batch/encode.ts";
import { readPayload } from "../batch/read.ts";

export interface Stripped {
  /** The same object if there was nothing to remove, and nothing if all of it went. */
  payload: MetricsPayload | undefined;
  /** In units: the native histograms. */
  dropped: number;
  droppedExemplars: number;
}

/** Removes the kinds of point that are marked `true` from a stored payload. */
export function stripPayload(payload: MetricsPayload, kinds: PointKinds): Stripped {
  if (!kinds.exemplars && !kinds.histograms) return { payload, dropped: 0, droppedExemplars: 0 };
  return readPayload(payload, (batch) => {
    const rest = batch.without(kinds);
    return {
      payload: rest === batch ? payload : encodeAsOne(batch.format, [rest]),
      dropped: batch.units - rest.units,
      droppedExemplars: batch.counts.exemplars - rest.counts.exemplars,
    };
  });
}
