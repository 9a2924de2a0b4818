import { copy64, copyWide } from "../bytes";
import { COPY_1, COPY_2, LITERAL, LONGEST_COPY, SHORT_LITERAL } from "./format";

const LONG_LITERAL: usize = 512;

/**
 * Decodes the elements that follow a block's length. Copies are made in wide steps, so 64 bytes past `outEnd` must
 * be writable. Returns 0, or the address of the element that is damaged (`end` if the output came out short).
 */
export function decompressElements(start: usize, end: usize, out: usize, outEnd: usize): usize {
  let at = start;
  let to = out;
  while (at < end) {
    // Kinds and lengths alternate unpredictably, so the common elements all take one path, which copies 64 bytes.
    while (at + LONGEST_COPY < end && to + LONGEST_COPY < outEnd) {
      const word = load<u32>(at);
      const tag = word & 0xff;
      const shape = load<u32>(SHAPES + ((<usize>tag) << 2));
      const offset = <usize>(((word >> 8) & (shape >> OFFSET_MASK_SHIFT)) | (shape & OFFSET_HIGH_BITS));
      if (offset < 16) break;
      if (offset > to - out) break;
      const kind = tag & 3;
      copy64(to, select(to - offset, at + 1, kind));
      at += <usize>select(kind + 1, (tag >> 2) + 2, kind);
      to += <usize>(shape & 0xff);
    }
    const size = decodeElement(at, end - at, to, to - out, outEnd - to);
    if (size === 0) return at;
    at += size;
    to += produced;
  }
  return to === outEnd ? 0 : end;
}

const OFFSET_HIGH_BITS: u32 = 0x700;
const OFFSET_MASK_SHIFT: u32 = 16;

/** For each tag: its length, the bits of the offset that it holds, and the mask of those in the bytes after it. */
const SHAPES = memory.data(256 * 4, 16);
for (let tag: u32 = 0; tag < 256; tag++) store<u32>(SHAPES + ((<usize>tag) << 2), shapeOf(tag));

/** A short literal is given an offset that passes the checks, and a rare element one that fails them. */
function shapeOf(tag: u32): u32 {
  const kind = tag & 3;
  const length = (tag >> 2) + 1;
  if (kind === LITERAL) return <usize>length <= SHORT_LITERAL ? length | 0x100 : 0;
  if (kind === COPY_1) return (((tag >> 2) & 7) + 4) | ((tag & 0xe0) << 3) | (0xff << OFFSET_MASK_SHIFT);
  return kind === COPY_2 ? length | (0xffff << OFFSET_MASK_SHIFT) : 0;
}

/** How many bytes the element last decoded stood for. */
let produced: usize = 0;

/** Decodes an element of any kind. Returns its size, or 0 if it reaches past `left`, `written` or `room`. */
// @inline
function decodeElement(at: usize, left: usize, to: usize, written: usize, room: usize): usize {
  const tag = <u32>load<u8>(at);
  const trailer = load<u32>(at, 1);
  const kind = tag & 3;
  let length = <usize>(tag >> 2) + 1;
  if (kind === LITERAL) {
    const lengthBytes = length > SHORT_LITERAL ? length - SHORT_LITERAL : 0;
    if (lengthBytes > 0) length = <usize>min(trailer & (u32.MAX_VALUE >> <u32>(32 - lengthBytes * 8)), 0x7ffffffe) + 1;
    if (1 + lengthBytes + length > left || length > room) return 0;
    copyLiteral(to, at + 1 + lengthBytes, length);
    produced = length;
    return 1 + lengthBytes + length;
  }
  let offset = <usize>(kind === COPY_2 ? trailer & 0xffff : trailer);
  if (kind === COPY_1) {
    offset = <usize>(((tag & 0xe0) << 3) | (trailer & 0xff));
    length = ((length - 1) & 7) + 4;
  }
  const size = <usize>(kind > COPY_2 ? 5 : kind + 1);
  if (size > left || offset - 1 >= written || length > room) return 0;
  if (offset < min<usize>(length, 16)) repeatPattern(to, offset, length);
  else copy64(to, to - offset);
  produced = length;
  return size;
}

// @inline
function copyLiteral(to: usize, from: usize, length: usize): void {
  if (length < LONG_LITERAL) copyWide(to, from, length);
  else memory.copy(to, from, length);
}

/** Row `n` holds 0..15 modulo `n`. */
const PATTERNS = memory.data(16 * 16, 16);
for (let i = 16; i < 16 * 16; i++) store<u8>(PATTERNS + i, (i & 15) % (i >> 4));

// @inline
function repeatPattern(to: usize, offset: usize, length: usize): void {
  const row = PATTERNS + (offset << 4);
  const pattern = i8x16.swizzle(v128.load(to - offset), v128.load(row));
  const wholePeriods = 15 - <usize>load<u8>(row, 15);
  for (let done: usize = 0; done < length; done += wholePeriods) v128.store(to + done, pattern);
}
