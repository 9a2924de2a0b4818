// vmagent sends zstd by default, which puts it on the hot path. The JavaScript decoders also allocate whatever window a
// frame asks for, and pass over checksums.
import { startsWith } from "../model/bytes.ts";
import { kernelExports } from "./kernel/instance.ts";
import { copyIn, copyOut, inKernelScope } from "./kernel/memory.ts";

const kernel = kernelExports<{
  arenaTop(): number;
  decompressFrames(start: number, length: number, maxBytes: number): number;
}>();

const MAGIC = [0x28, 0xb5, 0x2f, 0xfd];

export function isZstd(bytes: Uint8Array): boolean {
  return startsWith(bytes, MAGIC);
}

/** Throws `too_large` as soon as the output passes `maxBytes`, and `invalid` if a frame is damaged. */
export function decompressZstd(bytes: Uint8Array, maxBytes: number): Uint8Array {
  return inKernelScope(() => {
    const end = kernel.decompressFrames(copyIn(bytes), bytes.length, maxBytes);
    return copyOut(kernel.arenaTop(), end);
  });
}
