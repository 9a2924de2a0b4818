import { COPY_1, COPY_2, LITERAL, SHORT_LITERAL } from "./format";

/** Of the element last read: how many bytes it stands for, and how far back a copy finds them. */
export let length: usize = 0;
export let offset: usize = 0;
export let isLiteral = false;

/** Reads an element of any kind, and checks nothing. Returns its size, which for a literal includes its bytes. */
// @inline
export function readElement(at: usize): usize {
  const tag = <u32>load<u8>(at);
  const trailer = load<u32>(at, 1);
  const kind = tag & 3;
  isLiteral = kind === LITERAL;
  length = <usize>(tag >> 2) + 1;
  if (kind === COPY_2) {
    offset = <usize>(trailer & 0xffff);
    return 3;
  }
  if (kind === COPY_1) {
    offset = <usize>(((tag & 0xe0) << 3) | (trailer & 0xff));
    length = ((length - 1) & 7) + 4;
    return 2;
  }
  offset = kind === LITERAL ? 0 : <usize>trailer;
  if (kind !== LITERAL) return 5;
  if (length <= SHORT_LITERAL) return 1 + length;
  const lengthBytes = length - SHORT_LITERAL;
  length = <usize>min(trailer & (u32.MAX_VALUE >> <u32>(32 - lengthBytes * 8)), 0x7ffffffe) + 1;
  return 1 + lengthBytes + length;
}
