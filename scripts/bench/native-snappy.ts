// The native library, for making and reading many bodies in one go. Its own buffers are as large as its input, and are
// freed only between turns of the event loop, so the results are copied out of them.
import { compressSync, uncompressSync } from "snappy";

const COPIED = { copyOutputData: true };

export function nativeCompress(bytes: Uint8Array): Buffer {
  return compressSync(bytes, COPIED);
}

export function nativeDecompress(block: Uint8Array): Buffer {
  return uncompressSync(block, COPIED) as Buffer;
}
