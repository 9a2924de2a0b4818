import { buffer } from "node:stream/consumers";

/** Writes `pieces` to a pair of Web streams, and gives all that comes out. */
export function pipeAll(pieces, pair) {
  return buffer(ReadableStream.from(pieces).pipeThrough(pair));
}

/** `bytes` in pieces whose sizes `nextSize` chooses. */
export function* cut(bytes, nextSize) {
  for (let at = 0; at < bytes.length; ) {
    const size = nextSize();
    yield bytes.subarray(at, at + size);
    at += size;
  }
}
