import { concatBytes } from "../model/bytes.ts";

/** The first `maxBytes` of a stream. The rest is never read. */
export async function readLimited(
  stream: ReadableStream<Uint8Array>,
  maxBytes: number,
): Promise<{ bytes: Uint8Array; truncated: boolean }> {
  const parts: Uint8Array[] = [];
  let room = maxBytes;
  for await (const part of stream) {
    parts.push(part.subarray(0, room));
    room -= part.length;
    if (room < 0) break;
  }
  return { bytes: concatBytes(parts), truncated: room < 0 };
}
