import { bytesToHex } from "@noble/hashes/utils.js";
import { KiB } from "../../model/limits.ts";
import { kernelExports } from "../kernel/instance.ts";
import { allocate, inKernelScope, kernelBytes } from "../kernel/memory.ts";

/** JSON in pieces, none of which ends inside a character. Payloads are pieces of their own, so they are not joined. */
export type Pieces = Uint8Array[];

const kernel = kernelExports<{
  beginChecksum(): void;
  addToChecksum(start: number, length: number, wanted: number): number;
  endChecksum(): number;
}>();

/** Fed a little at a time, since the kernel's memory never shrinks. */
const CHUNK = 16 * KiB;
/** The rest of a character of three bytes that starts at a chunk's end. */
const OVERLAP = 2;
const DIGEST_LENGTH = 16;

/** The MD5 of what Go's `json.Marshal` makes of this JSON. */
export function checksumOf(pieces: Pieces): string {
  return inKernelScope(() => {
    const start = allocate(CHUNK + OVERLAP);
    kernel.beginChecksum();
    for (const piece of pieces) {
      for (let at = 0; at < piece.length; ) {
        const chunk = piece.length <= CHUNK ? piece : piece.subarray(at, at + CHUNK + OVERLAP);
        kernelBytes().set(chunk, start);
        at += kernel.addToChecksum(start, chunk.length, Math.min(CHUNK, chunk.length));
      }
    }
    const digest = kernel.endChecksum();
    return bytesToHex(kernelBytes().subarray(digest, digest + DIGEST_LENGTH));
  });
}
