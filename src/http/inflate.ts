import { concatBytes } from "../model/bytes.ts";
import { RelayError } from "../model/error.ts";
import { KiB } from "../model/limits.ts";
import { formatBytes } from "../model/text.ts";

export type Compression = "gzip" | "deflate" | "deflate-raw";

// DecompressionStream inflates all that it is given at once, and deflate expands up to about 1,000 times. So it gets
// a slice at a time, and each read has room for twice what one slice can become.
const SLICE = 1 * KiB;
const READ_ROOM = 2048;

/** Inflates `body`, and stops within a few megabytes of `maxBytes`. `reserve` is told of the output as it grows. */
export async function inflate(
  body: Uint8Array,
  compression: Compression,
  maxBytes: number,
  reserve: (bytes: number) => Promise<void>,
): Promise<Uint8Array> {
  const { readable, writable } = new DecompressionStream(compression);
  const writer = writable.getWriter();
  const parts: Uint8Array[] = [];
  let total = 0;
  let reserved = 0;

  const collect = async () => {
    const reader = readable.getReader({ mode: "byob" });
    let buffer = new Uint8Array(Math.min(SLICE, body.length + 1) * READ_ROOM);
    while (total <= maxBytes) {
      const { done, value } = await reader.read(buffer);
      if (done) return;
      parts.push(value.slice());
      total += value.length;
      buffer = new Uint8Array(value.buffer);
    }
  };
  const feed = async () => {
    for (let offset = 0; offset < body.length; offset += SLICE) {
      await writer.write(body.subarray(offset, offset + SLICE));
      if (total > maxBytes) return;
      const grown = total - reserved;
      reserved = total;
      await reserve(grown);
    }
    await writer.close();
  };

  try {
    await Promise.all([collect(), feed()]);
  } catch (error) {
    if (error instanceof RelayError) throw error;
    throw new RelayError("invalid", `the body is not valid ${compression}: check Content-Encoding, or send it plain`);
  }
  if (total > maxBytes) {
    throw new RelayError("too_large", `the body decodes to over ${formatBytes(maxBytes)}: send less in each request`);
  }
  await reserve(total - reserved);
  return concatBytes(parts);
}
