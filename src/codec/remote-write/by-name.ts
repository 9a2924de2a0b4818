import type { MetricsPayload } from "../../model/payload.ts";
import type { Batch } from "../batch/batch.ts";
import { encodeAsOne } from "../batch/encode.ts";
import { distinctValues } from "../batch/label-values.ts";
import { readPayload } from "../batch/read.ts";

/** The metric names of a payload's series, each once, in the order in which they first appear. */
export function metricNamesOf(payload: MetricsPayload): string[] {
  return readPayload(payload, (batch) => distinctValues(batch, "__name__"));
}

/** The series with one of these metric names, and all else, 1.0 metadata included. Both keep the payload's order. */
export function partitionByName(
  payload: MetricsPayload,
  names: ReadonlySet<string>,
): [matching: MetricsPayload | undefined, rest: MetricsPayload | undefined] {
  return readPayload(payload, (batch) => {
    const matches = Uint8Array.from({ length: batch.counts.series }, (_, series) =>
      Number(names.has(batch.labelValue(series, "__name__"))),
    );
    if (!matches.includes(1)) return [undefined, payload];
    const encode = (part: Batch) => (part === batch ? payload : encodeAsOne(batch.format, [part]));
    return [encode(batch.keep(matches).keepMetadata(0, 0)), encode(batch.keep(matches.map((match) => 1 - match)))];
  });
}
