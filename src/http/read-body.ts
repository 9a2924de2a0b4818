import { concatBytes } from "../model/bytes.ts";
import { RelayError } from "../model/error.ts";
import { KiB, LIMITS, MiB } from "../model/limits.ts";
import { formatBytes } from "../model/text.ts";
import { LARGE_FROM, reserveMemory, tryReserveMemory } from "./memory-budget.ts";
import type { Call } from "./route.ts";

// A slab is charged to the memory budget once it has come, so that senders who declare a length and then stall cannot
// use the budget up.
const SLAB = 128 * KiB;

/** The body as it arrived, within `maxBytes`, the deadline for slow bodies and the isolate's memory budget. */
export async function readBody(call: Call, maxBytes: number = LIMITS.wireBytes): Promise<Uint8Array> {
  const declared = Number(call.request.headers.get("content-length") ?? Number.NaN);
  if (declared > maxBytes) throw tooLarge(maxBytes);
  if (declared === 0) return new Uint8Array();

  const reading = declared <= SLAB ? readSmall(call) : readStream(call, declared, maxBytes);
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

/** Most bodies fit one slab. The runtime reads those for much less CPU without a stream and its reader. */
async function readSmall(call: Call): Promise<Uint8Array> {
  const buffer = await call.request.arrayBuffer().catch(() => Promise.reject(cutShort()));
  const bytes = new Uint8Array(buffer);
  if (!tryReserveMemory(call, bytes.length)) await reserveMemory(call, bytes.length);
  return bytes;
}

async function readStream(call: Call, declared: number, maxBytes: number): Promise<Uint8Array> {
  const reader = call.request.body?.getReader({ mode: "byob" });
  if (!reader) return new Uint8Array();
  const bytes = await (declared > LARGE_FROM
    ? readLarge(call, reader, declared)
    : readSlabs(call, reader, declared || maxBytes + 1));
  if (bytes.length <= maxBytes) return bytes;
  reader.releaseLock();
  throw tooLarge(maxBytes);
}

/** Up to `limit` bytes, or the end of the body. */
async function readSlabs(call: Call, reader: ReadableStreamBYOBReader, limit: number): Promise<Uint8Array> {
  const slabs: Uint8Array[] = [];
  for (let total = 0; ; ) {
    const size = Math.min(SLAB, limit - total);
    const slab = await fill(reader, new Uint8Array(size));
    if (!tryReserveMemory(call, size)) await awaitMemory(call, reader, size);
    slabs.push(slab);
    total += slab.length;
    if (slab.length < size || total === limit) return slabs.length === 1 ? slab : concatBytes(slabs);
  }
}

/** After its first slab a large body is charged whole: several that were each half read would wait for each other. */
async function readLarge(call: Call, reader: ReadableStreamBYOBReader, size: number): Promise<Uint8Array> {
  const first = await fill(reader, new Uint8Array(SLAB));
  if (first.length < SLAB) return first;
  await awaitMemory(call, reader, size);
  const whole = new Uint8Array(size);
  whole.set(first);
  const rest = await fill(reader, whole.subarray(SLAB));
  return new Uint8Array(rest.buffer, 0, rest.byteOffset + rest.length);
}

/** Takes over the buffer of `space`. The result is shorter only at the end of the body. */
async function fill(reader: ReadableStreamBYOBReader, space: Uint8Array): Promise<Uint8Array> {
  const { value } = await reader.readAtLeast(space.length, space).catch(() => Promise.reject(cutShort()));
  return value ?? new Uint8Array();
}

async function awaitMemory(call: Call, reader: ReadableStreamBYOBReader, bytes: number): Promise<void> {
  try {
    await reserveMemory(call, bytes);
  } catch (error) {
    reader.releaseLock();
    throw error;
  }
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
  let buffer: Uint8Array | undefined = new Uint8Array(SLAB);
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
