import { commonPrefix, copy16, copyWide } from "../bytes";
import { COPY_1, COPY_2, SHORT_LITERAL } from "./format";

/** Matches are sought within fragments of this size, so a position fits 16 bits. */
export const FRAGMENT: usize = 1 << 16;

const MAX_TABLE_BITS: u32 = 14;
const TABLE = memory.data(2 << MAX_TABLE_BITS, 16);
/** No match starts this close to the end of a fragment. */
const MARGIN: usize = 15;

/** The room that `compressElements` may write to. */
// @inline
export function compressedBound(length: usize): usize {
  return 64 + length + length / 6;
}

/** Writes the elements of a block, without its length. Returns the address after them. */
export function compressElements(start: usize, end: usize, out: usize): usize {
  let to = out;
  for (let at = start; at < end; at += FRAGMENT) to = compressFragment(at, min(at + FRAGMENT, end), to);
  return to;
}

function compressFragment(start: usize, end: usize, out: usize): usize {
  if (end - start <= MARGIN + 1) return putLiteral(out, start, end - start);
  const mask = clearTable(end - start);
  const limit = end - MARGIN;
  let to = out;
  let pending = start;
  let at = start + 1;
  // The stride grows by one for every 32 misses, which hurries through data that does not compress.
  let misses: usize = 32;
  while (at < limit) {
    const bytes = load<u32>(at);
    const candidate = start + swapPosition(bytes, mask, at - start);
    if (load<u32>(candidate) !== bytes) {
      const stride = misses >> 5;
      at += stride;
      misses += stride;
      continue;
    }
    if (at > pending) to = putLiteral(to, pending, at - pending);
    const length = 4 + min(commonPrefix(candidate + 4, at + 4, end - at - 4), end - at - 4);
    to = putCopy(to, at - candidate, length);
    at += length;
    pending = at;
    misses = 32;
    if (at < limit) swapPosition(load<u32>(at - 1), mask, at - 1 - start);
  }
  return pending < end ? putLiteral(to, pending, end - pending) : to;
}

/** Short input uses only the start of the table. Returns the mask of a slot's byte offset. */
function clearTable(length: usize): u32 {
  const bits = min(max(32 - clz(<u32>length - 1), 8), MAX_TABLE_BITS);
  memory.fill(TABLE, 0, 2 << bits);
  return (2 << bits) - 2;
}

/** Records where `bytes` were seen, and returns where bytes of the same hash were seen last. */
// @inline
function swapPosition(bytes: u32, mask: u32, position: usize): usize {
  const slot = <usize>(((bytes * 0x1e35a7bd) >> (31 - MAX_TABLE_BITS)) & mask);
  const previous = <usize>load<u16>(slot, TABLE);
  store<u16>(slot, position, TABLE);
  return previous;
}

// @inline
function putLiteral(to: usize, from: usize, length: usize): usize {
  if (length > 16) return putLongLiteral(to, from, length);
  store<u8>(to, (length - 1) << 2);
  copy16(to + 1, from);
  return to + 1 + length;
}

function putLongLiteral(to: usize, from: usize, length: usize): usize {
  if (length <= SHORT_LITERAL) {
    store<u8>(to, (length - 1) << 2);
    return copyWide(to + 1, from, length);
  }
  const lengthBytes: usize = length <= 256 ? 1 : 2;
  store<u32>(to, ((SHORT_LITERAL - 1 + lengthBytes) << 2) | ((length - 1) << 8));
  memory.copy(to + 1 + lengthBytes, from, length);
  return to + 1 + lengthBytes + length;
}

// @inline
function putCopy(out: usize, offset: usize, length: usize): usize {
  let to = out;
  let rest = length;
  while (rest > 64) {
    // The last piece needs four bytes to take the short form.
    const piece: usize = rest < 68 ? 60 : 64;
    store<u32>(to, longCopy(offset, piece));
    to += 3;
    rest -= piece;
  }
  const short = <u32>(rest < 12) & <u32>(offset < 2048);
  store<u32>(to, select(shortCopy(offset, rest), longCopy(offset, rest), short));
  return to + 3 - short;
}

// @inline
function shortCopy(offset: usize, length: usize): u32 {
  return COPY_1 | <u32>(((length - 4) << 2) | ((offset >> 3) & 0xe0) | (offset << 8));
}

// @inline
function longCopy(offset: usize, length: usize): u32 {
  return COPY_2 | <u32>(((length - 1) << 2) | (offset << 8));
}
