import { concatBytes } from "../../model/bytes.ts";
import { RelayError } from "../../model/error.ts";
import { KiB, LIMITS, MiB } from "../../model/limits.ts";
import { formatBytes } from "../../model/text.ts";
import { kernelExports } from "../kernel/instance.ts";
import {
  allocate,
  copyIn,
  copyOut,
  inKernelScope,
  inScopeOfSize,
  kernelBytes,
  type Span,
  spanOf,
} from "../kernel/memory.ts";

const kernel = kernelExports<{
  compressedBound(length: number): number;
  compressElements(start: number, end: number, out: number): number;
  decompressElements(start: number, end: number, out: number, outEnd: number): number;
}>();

/** Input is compressed this much at a time, so its size does not decide how far the kernel's memory grows. */
const PIECE_BYTES = 1 * MiB;
/** The decoder copies in wide steps that may pass the end of its output. */
const OVERRUN_BYTES = 128;
/** The densest element is a copy of 64 bytes written in 3. */
const MAX_RATIO = 64 / 3;
const MAX_PREAMBLE_BYTES = 5;

export function compress(bytes: Uint8Array): Uint8Array {
  const pieces = [compressPiece(bytes.subarray(0, PIECE_BYTES), preambleOf(bytes.length))];
  for (let at = PIECE_BYTES; at < bytes.length; at += PIECE_BYTES) {
    pieces.push(compressPiece(bytes.subarray(at, at + PIECE_BYTES), []));
  }
  return concatBytes(pieces);
}

function compressPiece(piece: Uint8Array, preamble: number[]): Uint8Array {
  return inKernelScope(() => compressSpan(spanOf(piece), preamble));
}

/** Runs of elements for bytes that are in the kernel's memory already. */
export function compressInKernel({ start, end }: Span): Uint8Array[] {
  const runs = [];
  for (let at = start; at < end; at += PIECE_BYTES) {
    runs.push(inKernelScope(() => compressSpan({ start: at, end: Math.min(at + PIECE_BYTES, end) }, [])));
  }
  return runs;
}

function compressSpan({ start, end }: Span, preamble: number[]): Uint8Array {
  const out = allocate(preamble.length + kernel.compressedBound(end - start));
  kernelBytes().set(preamble, out);
  return copyOut(out, kernel.compressElements(start, end, out + preamble.length));
}

/** Throws `too_large`, before allocating, if the block declares more than `maxBytes`, and `invalid` if it is damaged. */
export function decompress(bytes: Uint8Array, maxBytes: number = LIMITS.snappyBlockBytes): Uint8Array {
  const length = checkedLength(bytes, Math.min(maxBytes, LIMITS.snappyBlockBytes));
  return inScopeOfSize(length + bytes.length + KiB, () => {
    const { start, end } = decompressInKernel(bytes, length);
    return copyOut(start, end);
  });
}

/** As `decompress`, but leaves the result in the kernel's memory until the enclosing scope ends. */
export function decompressInKernel(bytes: Uint8Array, maxBytes: number): Span {
  const length = checkedLength(bytes, maxBytes);
  const start = allocate(length + OVERRUN_BYTES);
  inKernelScope(() => {
    const block = copyIn(bytes);
    const damage = kernel.decompressElements(block + preambleSize(bytes), block + bytes.length, start, start + length);
    if (damage !== 0) throw damaged(damage - block, bytes);
  });
  return { start, end: start + length };
}

/** The length that a block declares. */
export function decodedLength(bytes: Uint8Array): number {
  let length = 0;
  for (let i = preambleSize(bytes) - 1; i >= 0; i--) length = length * 128 + ((bytes[i] ?? 0) & 0x7f);
  return length;
}

/** One block that decodes to the content of all. An element refers only backwards, so each stays valid. */
export function joinBlocks(blocks: readonly Uint8Array[]): Uint8Array {
  const length = blocks.reduce((sum, block) => sum + decodedLength(block), 0);
  return blockOf(length, blocks.map(elementsOf));
}

export function elementsOf(block: Uint8Array): Uint8Array {
  return block.subarray(preambleSize(block));
}

/** A new block made of runs of elements that together decode to `length` bytes. */
export function blockOf(length: number, elements: readonly Uint8Array[]): Uint8Array {
  return concatBytes([Uint8Array.from(preambleOf(length)), ...elements]);
}

function checkedLength(bytes: Uint8Array, maxBytes: number): number {
  const length = decodedLength(bytes);
  if (length > maxBytes) {
    const sizes = `${length} bytes, over the limit of ${formatBytes(maxBytes)}`;
    throw new RelayError("too_large", `The Snappy block decodes to ${sizes}. Send less at a time.`);
  }
  if (length > bytes.length * MAX_RATIO) throw damaged(bytes.length, bytes);
  return length;
}

function preambleOf(length: number): number[] {
  return length < 128 ? [length] : [0x80 | (length % 128), ...preambleOf(Math.floor(length / 128))];
}

function preambleSize(bytes: Uint8Array): number {
  for (let i = 0; i < MAX_PREAMBLE_BYTES; i++) if ((bytes[i] ?? 0x80) < 0x80) return i + 1;
  throw new RelayError("invalid", "Not a Snappy block: it does not start with a length (offset 0).");
}

function damaged(offset: number, block: Uint8Array): RelayError {
  const cause = offset >= block.length ? "it ends before its declared length" : "an element reaches out of bounds";
  return new RelayError("invalid", `The Snappy block is damaged, or is not Snappy: ${cause} (offset ${offset}).`);
}
