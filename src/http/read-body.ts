import { concatBytes } from "../model/bytes.ts";
import { RelayError } from "../model/error.ts";
import { KiB, LIMITS, MiB } from "../model/limits.ts";
import { formatBytes } from "../model/text.ts";
import { reserveMemory, tryReserveMemory } from "./memory-budget.ts";
import type { Call } from "./route.ts";

// A body is charged to the memory budget ahead of its arrival only past this much, so that senders who declare a
// length and then stall cannot use the budget up.
const FIRST_SLAB = 128 * KiB;
const LATER_SLAB = 512 * KiB;

/** The body as it arrived, within `maxBytes`, the deadline for slow bodies and the isolate's memory budget. */
export async function readBody(call: Call, maxBytes: number = LIMITS.wireBytes): Promise<Uint8Array> {
  const { body, headers } = call.request;
  const declared = Number(headers.get("content-length") ?? Number.NaN);
  if (declared > maxBytes) throw tooLarge(maxBytes);
  if (!body || declared === 0) return new Uint8Array();

  const reader = body.getReader({ mode: "byob" });
  const reading = declared > 0 ? readSlab(call, reader, declared) : readChunked(call, reader, maxBytes);
  let timer = null;
  try {
    const bytes = await new Promise<Uint8Array>((resolve, reject) => {
      timer = setTimeout(() => reject(tooSlow()), LIMITS.bodyMs);
      reading.then(resolve, reject);
    });
    if (bytes.length < declared) throw cutShort();
    return bytes;
  } finally {
    clearTimeout(timer);
  }
}

async function readChunked(call: Call, reader: ReadableStreamBYOBReader, maxBytes: number): Promise<Uint8Array> {
  const slabs: Uint8Array[] = [];
  for (let total = 0; ; ) {
    const size = Math.min(total === 0 ? FIRST_SLAB : LATER_SLAB, maxBytes + 1 - total);
    const slab = await readSlab(call, reader, size);
    slabs.push(slab);
    total += slab.length;
    if (total > maxBytes) {
      reader.releaseLock();
      throw tooLarge(maxBytes);
    }
    if (slab.length < size) return concatBytes(slabs);
  }
}

/** Shorter than `size` only at the end of the body. */
async function readSlab(call: Call, reader: ReadableStreamBYOBReader, size: number): Promise<Uint8Array> {
  try {
    if (size > FIRST_SLAB) await reserveMemory(call, size);
  } catch (error) {
    reader.releaseLock();
    throw error;
  }
  const { value } = await reader.readAtLeast(size, new Uint8Array(size)).catch(() => Promise.reject(cutShort()));
  if (size <= FIRST_SLAB && !tryReserveMemory(call, size)) await reserveMemory(call, size);
  return value ?? new Uint8Array();
}

const DISCARD_BYTES = 64 * MiB;
const DISCARD_MS = 2000;
const DISCARD_STALL_MS = 200;

/**
 * Reads past the body of a refused request, briefly and in constant memory. A sender that is still writing when the
 * connection closes sees a broken pipe in place of the refusal.
 */
export async function discardBody({ body, headers }: Request): Promise<void> {
  if (!body || body.locked || Number(headers.get("content-length")) > DISCARD_BYTES) return;
  const reader = body.getReader({ mode: "byob" });
  const giveUpAt = Date.now() + DISCARD_MS;
  let buffer: Uint8Array | undefined = new Uint8Array(FIRST_SLAB);
  for (let total = 0; buffer && total < DISCARD_BYTES && Date.now() < giveUpAt; ) {
    const next: Promise<ReadableStreamReadResult<Uint8Array> | undefined> = reader.read(buffer).catch(() => undefined);
    const result = await Promise.race([next, scheduler.wait(DISCARD_STALL_MS)]);
    if (!result || result.done) return;
    total += result.value.length;
    buffer = new Uint8Array(result.value.buffer);
  }
}

function tooLarge(maxBytes: number): RelayError {
  const limit = `${formatBytes(maxBytes)} (${maxBytes} bytes)`;
  return new RelayError("too_large", `the body is over the limit of ${limit}: send less in each request`);
}

function tooSlow(): RelayError {
  return new RelayError(
    "too_slow",
    `the body took over ${LIMITS.bodyMs / 1000} s to arrive: send less in each request`,
  );
}

function cutShort(): RelayError {
  return new RelayError("invalid", "the connection ended before the whole body arrived: send it again");
}
