import { copy16, copy32, copyWide } from "../bytes";
import { COPY_1, COPY_2, LITERAL, SHORT_LITERAL } from "./format";

const LONG_LITERAL: usize = 512;

/**
 * Decodes the elements that follow a block's length. Copies are made in wide steps, so 64 bytes past `outEnd` must
 * be writable. Returns 0, or the address of the element that is damaged (`end` if the output came out short).
 */
export function decompressElements(start: usize, end: usize, out: usize, outEnd: usize): usize {
  let at = start;
  let to = out;
  while (at < end) {
    const element = at;
    const tag = <u32>load<u8>(at);
    const kind = tag & 3;
    let length = <usize>(tag >> 2) + 1;
    if (kind === LITERAL) {
      at++;
      if (length > SHORT_LITERAL) {
        const lengthBytes = length - SHORT_LITERAL;
        length = <usize>min(load<u32>(at) & (u32.MAX_VALUE >> <u32>(32 - lengthBytes * 8)), 0x7ffffffe) + 1;
        at += lengthBytes;
      }
      if (at + length > end || length > outEnd - to) return element;
      copyLiteral(to, at, length);
      at += length;
    } else {
      // Chosen without branches: in text the two short forms alternate unpredictably.
      const trailer = load<u32>(at, 1);
      const short = kind === COPY_1;
      let offset = <usize>select(((tag & 0xe0) << 3) | (trailer & 0xff), trailer & 0xffff, short);
      length = select(((length - 1) & 7) + 4, length, short);
      at += <usize>kind + 1;
      if (kind > COPY_2) {
        offset = <usize>trailer;
        at++;
      }
      if (at > end || offset - 1 >= to - out || length > outEnd - to) return element;
      copyBack(to, offset, length);
    }
    to += length;
  }
  return to === outEnd ? 0 : end;
}

// @inline
function copyLiteral(to: usize, from: usize, length: usize): void {
  if (length <= 16) copy16(to, from);
  else if (length < LONG_LITERAL) copyWide(to, from, length);
  else memory.copy(to, from, length);
}

// @inline
function copyBack(to: usize, offset: usize, length: usize): void {
  const from = to - offset;
  if (offset < min<usize>(length, 16)) {
    repeatPattern(to, offset, length);
  } else {
    copy16(to, from);
    if (length > 16) {
      copy16(to + 16, from + 16);
      copy32(to + 32, from + 32);
    }
  }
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
