// Request bodies in the framing format, which are whole in memory. stream/ reads and writes streams.
import { concatBytes, startsWith } from "../../model/bytes.ts";
import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { formatBytes, formatCount } from "../../model/text.ts";
import { allocate, inKernelScope, kernelBytes, type Span } from "../kernel/memory.ts";
import type { Chunk } from "./stream/format.ts";
import { framed, legacy } from "./stream/framing.ts";
import { Source } from "./stream/source.ts";

/** In today's framing or that of 2011. No valid block starts like either. */
export function isFramed(bytes: Uint8Array): boolean {
  return startsWith(bytes, framed.header) || startsWith(bytes, legacy.header);
}

/** Throws `too_large`, before decoding anything, if the content is over `maxBytes`, and `invalid` if it is damaged. */
export function decodeFramed(bytes: Uint8Array, maxBytes: number): Uint8Array {
  const content = new Uint8Array(checkedLength(bytes, maxBytes));
  decodeChunks(bytes, ({ start, end }, offset) => content.set(kernelBytes().subarray(start, end), offset));
  return content;
}

/** As `decodeFramed`, but leaves the result in the kernel's memory until the enclosing scope ends. */
export function decodeFramedInKernel(bytes: Uint8Array, maxBytes: number): Span {
  const length = checkedLength(bytes, maxBytes);
  const content = allocate(length);
  decodeChunks(bytes, ({ start, end }, offset) => kernelBytes().copyWithin(content + offset, start, end));
  return { start: content, end: content + length };
}

function checkedLength(bytes: Uint8Array, maxBytes: number): number {
  let length = 0;
  for (const chunk of chunksOf(bytes)) {
    length += chunk.length;
    if (length > maxBytes) throw tooLarge(`decodes to more than the limit of ${formatBytes(maxBytes)}`);
  }
  return length;
}

function decodeChunks(bytes: Uint8Array, take: (content: Span, offset: number) => void): void {
  let offset = 0;
  for (const chunk of chunksOf(bytes)) {
    inKernelScope(() => take(chunk.decode(), offset));
    offset += chunk.length;
  }
}

export function encodeFramed(content: Uint8Array): Uint8Array {
  const parts: Uint8Array[] = [Uint8Array.from(framed.header)];
  for (let at = 0; at < content.length; at += framed.chunkBytes) {
    parts.push(framed.writeChunk(content.subarray(at, at + framed.chunkBytes)));
  }
  return concatBytes(parts);
}

function* chunksOf(bytes: Uint8Array): Generator<Chunk> {
  const source = new Source();
  source.feed(bytes);
  source.end();
  let count = 0;
  for (const chunk of (startsWith(bytes, legacy.header) ? legacy : framed).read(source)) {
    if (++count > LIMITS.framedChunks) throw tooLarge(`has more than ${formatCount(LIMITS.framedChunks)} chunks`);
    if (chunk) yield chunk;
  }
}

function tooLarge(cause: string): RelayError {
  return new RelayError("too_large", `The framed Snappy body ${cause}. Send less at a time.`);
}
