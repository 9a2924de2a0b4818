import { utf8 } from "../../model/bytes.ts";
import type { MetricsPayload, SeriesKeys } from "../../model/payload.ts";
import type { Batch } from "../batch/batch.ts";
import { encodeAsOne } from "../batch/encode.ts";
import { readPayload } from "../batch/read.ts";

/** The keys of each series, in the payload's order. Stored positions name them, so they must never change. */
export function seriesKeysOf(payload: MetricsPayload): SeriesKeys[] {
  return readPayload(payload, keysOf);
}

/** The series whose keys pass the test, and all else, 1.0 metadata included. Both keep the payload's order. */
export function partitionSeries(
  payload: MetricsPayload,
  test: (keys: SeriesKeys) => boolean,
): [passing: MetricsPayload | undefined, rest: MetricsPayload | undefined] {
  return readPayload(payload, (batch) => {
    const passes = Uint8Array.from(keysOf(batch), (keys) => Number(test(keys)));
    if (!passes.includes(1)) return [undefined, payload];
    const encode = (part: Batch) => (part === batch ? payload : encodeAsOne(batch.format, [part]));
    return [encode(batch.keep(passes).keepMetadata(0, 0)), encode(batch.keep(passes.map((pass) => 1 - pass)))];
  });
}

function keysOf(batch: Batch): SeriesKeys[] {
  const hashes = batch.seriesHashes();
  let last = { text: "", key: 0 };
  return Array.from({ length: batch.counts.series }, (_, index) => {
    const text = batch.labelValue(index, "__name__");
    if (text !== last.text) last = { text, key: nameKeyOf(text) };
    // A shard's series share the low bits of the first word, so the second comes first. 52 bits fit in a number.
    return { name: last.key, series: (hashes[2 * index + 1] ?? 0) + ((hashes[2 * index] ?? 0) >>> 12) * 2 ** 32 };
  });
}

/** FNV-1a, with its high half folded onto the low, whose bits divide names first. */
function nameKeyOf(name: string): number {
  let hash = 0x811c9dc5;
  for (const byte of utf8(name)) hash = Math.imul(hash ^ byte, 0x01000193);
  return (hash ^ (hash >>> 16)) >>> 0;
}
