import { concatBytes } from "../model/bytes.ts";
import { messageOf, RelayError } from "../model/error.ts";
import { KiB } from "../model/limits.ts";
import { formatBytes } from "../model/text.ts";
import { reserveMemory, tryReserveMemory } from "./memory-budget.ts";
import type { Call } from "./route.ts";

export type Compression = "gzip" | "deflate" | "deflate-raw";

// DecompressionStream inflates all that it is given at once, and deflate expands up to about 1,000 times. So it gets
// a slice at a time, and each read has room for twice what one slice can become.
const SLICE = 1 * KiB;
const READ_ROOM = 2048;

/** The runtime reads one gzip member, and says this of any after it. */
const TRAILING_BYTES = /^Trailing bytes/;

/** Inflates `body` within the memory budget, and stops within a few megabytes of `maxBytes`. */
export async function inflate(
  call: Call,
  body: Uint8Array,
  compression: Compression,
  maxBytes: number,
): Promise<Uint8Array> {
  let reserved = 0;
  const mayHold = (bytes: number) => {
    if (bytes > reserved && bytes <= maxBytes && tryReserveMemory(call, bytes - reserved)) reserved = bytes;
    return bytes <= reserved;
  };
  for (;;) {
    const { bytes, reached } = await inflateWhile(body, compression, mayHold);
    if (bytes) return bytes;
    if (reached > maxBytes) {
      throw new RelayError("too_large", `the body decodes to over ${formatBytes(maxBytes)}: send less in each request`);
    }
    // Inflating takes megabytes that the budget does not count, so a request lets go of them to wait, and starts again.
    const wanted = Math.min(2 * reached, maxBytes);
    await reserveMemory(call, wanted - reserved);
    reserved = wanted;
  }
}

/** No bytes if `mayHold` refused the size that the output had `reached`. */
async function inflateWhile(
  body: Uint8Array,
  compression: Compression,
  mayHold: (bytes: number) => boolean,
): Promise<{ bytes?: Uint8Array; reached: number }> {
  const { readable, writable } = new DecompressionStream(compression);
  const parts: Uint8Array[] = [];
  let reached = 0;
  let stopped = false;
  let onRead = () => {};

  const collect = async () => {
    const reader = readable.getReader({ mode: "byob" });
    let buffer = new Uint8Array(Math.min(SLICE, body.length + 1) * READ_ROOM);
    while (!stopped) {
      const { done, value } = await reader.read(buffer);
      if (done) return;
      reached += value.length;
      stopped = !mayHold(reached);
      if (!stopped) parts.push(value.slice());
      buffer = new Uint8Array(value.buffer);
      onRead();
    }
  };
  const feed = async () => {
    const writer = writable.getWriter();
    for (let offset = 0; offset < body.length && !stopped; offset += SLICE) {
      const before = reached;
      await writer.write(body.subarray(offset, offset + SLICE));
      if (reached > before) continue;
      // Newer runtimes finish a write before the read that it feeds. The timer is for a slice that inflates to nothing.
      let timer = null;
      await new Promise<void>((resolve) => {
        onRead = resolve;
        timer = setTimeout(resolve, 0);
      });
      clearTimeout(timer);
    }
    if (!stopped) await writer.close();
  };

  try {
    await Promise.all([collect(), feed()]);
  } catch (error) {
    const fault = TRAILING_BYTES.test(messageOf(error))
      ? `goes on after its ${compression} stream ends: compress all of it at once, and do not join compressed files`
      : `is not valid ${compression}: check Content-Encoding, or send it plain`;
    throw new RelayError("invalid", `the body ${fault}`);
  }
  return { bytes: stopped ? undefined : concatBytes(parts), reached };
}
