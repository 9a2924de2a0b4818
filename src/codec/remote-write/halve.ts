import type { MetricsPayload } from "../../model/payload.ts";
import type { Batch } from "../batch/batch.ts";
import { encodeAsOne } from "../batch/encode.ts";
import { readPayload } from "../batch/read.ts";
import { inKernelScope } from "../kernel/memory.ts";

/** Two payloads to be sent in this order. Nothing for one metadata entry, or one series with a single point. */
export function halvePayload(payload: MetricsPayload): [MetricsPayload, MetricsPayload] | undefined {
  return readPayload(payload, (batch) => {
    const entries = batch.counts.series + batch.counts.metadata;
    const count = entries > 1 ? entries : batch.units + batch.counts.exemplars;
    if (count < 2) return undefined;
    const part = (from: number, to: number) =>
      inKernelScope(() => {
        if (entries === 1) return encodeAsOne(batch.format, [batch.keepPoints({ from, to })]);
        return batch.cut(from, to) ?? encodeAsOne(batch.format, [keepEntries(batch, from, to)]);
      });
    const first = part(0, count >> 1);
    const second = part(count >> 1, count);
    return first && second && [first, second];
  });
}

/** Counting the series first, and then the metadata entries. */
function keepEntries(batch: Batch, from: number, to: number): Batch {
  const { series } = batch.counts;
  const mask = new Uint8Array(series).fill(1, from, to);
  return batch.keep(mask).keepMetadata(Math.max(0, from - series), Math.max(0, to - series));
}
