// Rendezvous hashing: a series goes to the backend whose name scores highest with its key, so a new backend takes an equal
// share from each of the others and nothing else moves. Backends hold series by these hashes, which must never change.
import type { Layout } from "../../model/backends.ts";
import type { MetricsPayload } from "../../model/payload.ts";
import type { Batch } from "../batch/batch.ts";
import { encodeAsOne } from "../batch/encode.ts";
import { readPayload } from "../batch/read.ts";
import { inKernelScope } from "../kernel/memory.ts";

/** So that a histogram's buckets, a summary's quantiles and an HA pair's copies each meet at one backend. */
const LEFT_OUT = { le: "", quantile: "", __replica__: "", prometheus_replica: "", replica: "" };

/** One part for each backend, or nothing where it would be empty. Every backend gets the metadata of 1.0. */
export function routePayload(payload: MetricsPayload, layout: Layout): (MetricsPayload | undefined)[] {
  if (layout.backends.length === 1) return [payload];
  return readPayload(payload, (batch) => {
    const members = layout.backends.map((): number[] => []);
    for (const [series, backend] of backendsOf(batch, layout).entries()) members[backend]?.push(series);
    return members.map((positions) => {
      if (positions.length === batch.counts.series) return payload;
      if (positions.length + batch.counts.metadata === 0) return undefined;
      return inKernelScope(() => encodeAsOne(batch.format, [batch.pick(positions)]));
    });
  });
}

/** For each series, its backend's position in the layout. */
export function backendsOf(batch: Batch, { backends, by }: Layout): Uint32Array {
  const seeds = backends.map(hashOf);
  return (by ? keysByLabels(batch, by) : defaultKeys(batch)).map((key) => {
    let chosen = 0;
    let highest = -1;
    for (let index = 0; index < seeds.length; index++) {
      const score = mix(mix(key) ^ (seeds[index] as number));
      if (score <= highest) continue;
      chosen = index;
      highest = score;
    }
    return chosen;
  });
}

function defaultKeys(batch: Batch): Uint32Array {
  const hashes = inKernelScope(() => batch.withLabels(LEFT_OUT).seriesHashes());
  // Partitions and shards go by the first word.
  return new Uint32Array(batch.counts.series).map((_, series) => hashes[2 * series + 1] as number);
}

function keysByLabels(batch: Batch, names: string[]): Uint32Array {
  let keys = new Uint32Array(batch.counts.series);
  for (const name of names) {
    let last = { value: "", hash: hashOf("") };
    keys = keys.map((key, series) => {
      const value = batch.labelValue(series, name);
      if (value !== last.value) last = { value, hash: hashOf(value) };
      return mix(key) + last.hash;
    });
  }
  return keys;
}

function hashOf(text: string): number {
  let hash = text.length;
  for (let at = 0; at < text.length; at++) hash = mix(hash + text.charCodeAt(at));
  return hash;
}

/** MurmurHash3's finalizer. */
function mix(word: number): number {
  const first = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return (second ^ (second >>> 16)) >>> 0;
}
