import type { MetricsPayload } from "../../model/payload.ts";
import { encodeAsOne } from "../batch/encode.ts";
import { readPayload } from "../batch/read.ts";
import { inKernelScope } from "../kernel/memory.ts";

/** One part for each shard, or nothing where it has no series. A series' hash picks its shard; metadata goes first. */
export function splitPayload(payload: MetricsPayload, shards: number): (MetricsPayload | undefined)[] {
  if (shards === 1) return [payload];
  return readPayload(payload, (batch) => {
    const hashes = batch.seriesHashes();
    const mask = new Uint8Array(batch.counts.series);
    return Array.from({ length: shards }, (_, shard) => {
      for (let series = 0; series < mask.length; series++)
        mask[series] = Number((hashes[2 * series] ?? 0) % shards === shard);
      return inKernelScope(() => {
        const part = batch.keep(mask).keepMetadata(0, shard === 0 ? batch.counts.metadata : 0);
        return part === batch ? payload : encodeAsOne(batch.format, [part]);
      });
    });
  });
}
