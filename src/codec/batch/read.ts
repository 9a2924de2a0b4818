import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import type { MetricsFormat, MetricsPayload } from "../../model/payload.ts";
import { MalformedProtobuf } from "../kernel/faults.ts";
import { kernelExports } from "../kernel/instance.ts";
import { inKernelScope, type Span, spanOf } from "../kernel/memory.ts";
import { decompressInKernel } from "../snappy/block.ts";
import { Batch } from "./batch.ts";
import { BATCH, fieldOf, versionOf } from "./layout.ts";
import { readRefused } from "./refusal.ts";

const kernel = kernelExports<{
  checkCounts(wanted: boolean): void;
  limitLabels(perSeries: number, writtenOut: number): void;
  readRequest(start: number, end: number, declared: number, maxEntries: number, maxSymbols: number): number;
  lastRefusals(): number;
}>();

export interface BatchInput {
  /** What the sender says it is. The bytes decide. */
  format: MetricsFormat;
  bytes: Uint8Array;
  /** Whether `bytes` are a Snappy block. */
  compressed: boolean;
}

type Bounds = Record<"decodedBytes" | "seriesPerRequest" | "labelsPerSeries" | "symbolsPerRequest", number>;

/** Forced labels, rules and merging may take what was accepted past the limits on input. It must stay readable. */
const OWN_BOUNDS: Bounds = {
  decodedBytes: LIMITS.translatedBytes,
  seriesPerRequest: 2 ** 24,
  labelsPerSeries: 2 ** 16 - 1,
  symbolsPerRequest: 2 ** 23,
};

/** Decodes, validates and indexes a request. The batch, and all made from it, die when `use` returns. */
export function readBatch<Result>(input: BatchInput, use: (batch: Batch) => Result): Result {
  return inKernelScope(() => use(indexInput(input)));
}

/** As `readBatch`. The batch lives until the caller's kernel scope ends. */
export function indexInput(input: BatchInput): Batch {
  return index(input, LIMITS);
}

/** For a 1.0 message that is in the kernel already. The batch lives until the caller's kernel scope ends. */
export function indexMessage(message: Span): Batch {
  return indexSpan(message, "remote-write-1", LIMITS);
}

/** As `readBatch`, for a payload that the relay has made or accepted before. */
export function readPayload<Result>(
  payload: Pick<MetricsPayload, "format" | "bytes">,
  use: (batch: Batch) => Result,
): Result {
  return inKernelScope(() => use(indexPayload(payload)));
}

/** The batch lives until the caller's kernel scope ends. */
export function indexPayload({ format, bytes }: Pick<MetricsPayload, "format" | "bytes">): Batch {
  return index({ format, bytes, compressed: true }, OWN_BOUNDS);
}

function index({ format, bytes, compressed }: BatchInput, bounds: Bounds): Batch {
  if (!compressed) return indexSpan(spanOf(bytes), format, bounds);
  return indexSpan(decompressInKernel(bytes, bounds.decodedBytes), format, bounds, bytes);
}

function indexSpan({ start, end }: Span, format: MetricsFormat, bounds: Bounds, block?: Uint8Array): Batch {
  kernel.limitLabels(bounds.labelsPerSeries, bounds.decodedBytes);
  kernel.checkCounts(bounds !== OWN_BOUNDS);
  try {
    const address = kernel.readRequest(
      start,
      end,
      versionOf(format),
      bounds.seriesPerRequest,
      bounds.symbolsPerRequest,
    );
    const refused = readRefused(kernel.lastRefusals(), fieldOf(address, BATCH.symbolCount));
    const isIntact = (fieldOf(address, BATCH.changed) & 0xff) === 0;
    return new Batch(address, refused, isIntact && block ? { block, content: { start, end } } : undefined);
  } catch (error) {
    if (!(error instanceof MalformedProtobuf)) throw error;
    throw new RelayError(
      "invalid",
      `The body is not remote write protobuf: the field at byte ${error.address - start} of the decoded message is ` +
        "cut short or has the wrong type. Check what the sender posts.",
    );
  }
}
