import { copy64, copyWide } from "../bytes";
import { isLiteral, length, offset, readElement } from "./element";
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
      const back = <usize>(((word >> 8) & (shape >> OFFSET_MASK_SHIFT)) | (shape & OFFSET_HIGH_BITS));
      if (back < 16) break;
      if (back > to - out) break;
      const kind = tag & 3;
      copy64(to, select(to - back, at + 1, kind));
      at += <usize>select(kind + 1, (tag >> 2) + 2, kind);
      to += <usize>(shape & 0xff);
    }
    const size = readElement(at);
    if (size > end - at || length > outEnd - to || (!isLiteral && offset - 1 >= to - out)) return at;
    at += size;
    if (isLiteral) copyLiteral(to, at - length);
    else if (offset < min<usize>(length, 16)) repeatPattern(to);
    else copy64(to, to - offset);
    to += length;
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
  const inTag = (tag >> 2) + 1;
  if (kind === LITERAL) return <usize>inTag <= SHORT_LITERAL ? inTag | 0x100 : 0;
  if (kind === COPY_1) return (((tag >> 2) & 7) + 4) | ((tag & 0xe0) << 3) | (0xff << OFFSET_MASK_SHIFT);
  return kind === COPY_2 ? inTag | (0xffff << OFFSET_MASK_SHIFT) : 0;
}

// @inline
function copyLiteral(to: usize, from: usize): void {
  if (length < LONG_LITERAL) copyWide(to, from, length);
  else memory.copy(to, from, length);
}

/** Row `n` holds 0..15 modulo `n`. */
const PATTERNS = memory.data(16 * 16, 16);
for (let i = 16; i < 16 * 16; i++) store<u8>(PATTERNS + i, (i & 15) % (i >> 4));

// @inline
function repeatPattern(to: usize): void {
  const row = PATTERNS + (offset << 4);
  const pattern = i8x16.swizzle(v128.load(to - offset), v128.load(row));
  const wholePeriods = 15 - <usize>load<u8>(row, 15);
  for (let done: usize = 0; done < length; done += wholePeriods) v128.store(to + done, pattern);
}
