import type { MetricsPayload } from "../../model/payload.ts";
import { encodeAsOne } from "../batch/encode.ts";
import { readPayload } from "../batch/read.ts";
import { inKernelScope } from "../kernel/memory.ts";

/**
 * One part for each shard, or nothing where it would be empty. A series goes to the first word of its hash modulo
 * `shards`, and 1.0 metadata to the first shard. Stored cursors name these parts, so the rule must never change.
 */
export function splitPayload(payload: MetricsPayload, shards: number): (MetricsPayload | undefined)[] {
  if (shards === 1) return [payload];
  return readPayload(payload, (batch) => {
    const hashes = batch.seriesHashes();
    const members = Array.from({ length: shards }, (): number[] => []);
    for (let series = 0; series < batch.counts.series; series++)
      members[(hashes[2 * series] ?? 0) % shards]?.push(series);
    return members.map((positions, shard) => {
      const metadata = shard === 0 ? batch.counts.metadata : 0;
      if (positions.length + metadata === 0) return undefined;
      return inKernelScope(() => {
        const part = batch.pick(positions).keepMetadata(0, metadata);
        return part === batch ? payload : encodeAsOne(batch.format, [part]);
      });
    });
  });
}
