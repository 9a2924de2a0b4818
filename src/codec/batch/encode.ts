import { LIMITS } from "../../model/limits.ts";
import type { Filtered, MetricsFormat, MetricsPayload } from "../../model/payload.ts";
import type { FamilyMetadata } from "../../model/series.ts";
import { formatBound } from "../exposition/float.ts";
import { Losses } from "../generated/kernel.ts";
import { kernelExports, provideToKernel } from "../kernel/instance.ts";
import { copyOut, inKernelScope, writeAscii } from "../kernel/memory.ts";
import { blockOf } from "../snappy/block.ts";
import { type Families, loadCatalog, NO_CATALOG } from "./catalog.ts";
import { fieldOf, versionOf } from "./layout.ts";

const kernel = kernelExports<{
  openPayloads(version: number, bytesEach: number, entriesEach: number, bytesInAll: number): void;
  writeBatch(batch: number, catalog: number, catalogCount: number): number;
  closePayload(): void;
}>();

/** What encoding needs of a batch. */
interface Indexed {
  address: number;
  format: MetricsFormat;
  metadata(): FamilyMetadata[];
}

export interface Encoded {
  payloads: MetricsPayload[];
  /** What the version could not carry as it was, by kind. */
  lost: Filtered;
}

const LOSSES = [
  ["start_timestamp", Losses.startTimestamps],
  ["custom_bucket_histogram", Losses.customBucketHistograms],
  ["metadata", Losses.metadata],
  ["exemplar", Losses.exemplars],
] as const;
const UNBOUNDED = 2 ** 30;

/** What the kernel has handed over in the course of one `collect`. */
let output: { format: MetricsFormat; payloads: MetricsPayload[]; runs: Uint8Array[]; later: Uint8Array[] } | undefined;

provideToKernel("takeElements", (start, end) => output?.runs.push(copyOut(start, end)));
provideToKernel("beginSymbols", () => output?.later.push(...output.runs.splice(0)));
provideToKernel("endPayload", (decodedBytes, units, newestMs) => {
  if (!output) return;
  const block = blockOf(decodedBytes, [...output.runs.splice(0), ...output.later.splice(0)]);
  output.payloads.push(payloadOf(output.format, block, decodedBytes, units, newestMs));
});
provideToKernel("spellBound", (bound, text) => writeAscii(text, formatBound(bound)));

export function encodeBatch(batch: Indexed, format: MetricsFormat, families?: Families): Encoded {
  const lost: Filtered = {};
  const payloads = collect(format, () => {
    const needsCatalog = batch.format === "remote-write-1" && format === "remote-write-2";
    const catalog = needsCatalog ? loadCatalog(batch.metadata(), families) : NO_CATALOG;
    kernel.openPayloads(versionOf(format), LIMITS.decodedBytes, LIMITS.seriesPerRequest, LIMITS.translatedBytes);
    const losses = kernel.writeBatch(batch.address, catalog.address, catalog.count);
    for (const [kind, offset] of LOSSES) {
      const count = fieldOf(losses, offset) + (kind === "metadata" ? catalog.unused() : 0);
      if (count > 0) lost[kind] = count;
    }
  });
  return { payloads, lost };
}

/** Batches of one format as a single payload of that format, whatever its size. Nothing if they are all empty. */
export function encodeAsOne(format: MetricsFormat, batches: readonly Indexed[]): MetricsPayload | undefined {
  return collect(format, () => {
    kernel.openPayloads(versionOf(format), UNBOUNDED, UNBOUNDED, UNBOUNDED);
    for (const batch of batches) kernel.writeBatch(batch.address, 0, 0);
  })[0];
}

function collect(format: MetricsFormat, write: () => void): MetricsPayload[] {
  const payloads: MetricsPayload[] = [];
  output = { format, payloads, runs: [], later: [] };
  try {
    inKernelScope(() => {
      write();
      kernel.closePayload();
    });
    return payloads;
  } finally {
    output = undefined;
  }
}

export function payloadOf(
  format: MetricsFormat,
  bytes: Uint8Array,
  decodedBytes: number,
  units: number,
  newestMs: number,
): MetricsPayload {
  return units > 0 ? { format, bytes, decodedBytes, units, newestMs } : { format, bytes, decodedBytes, units };
}
