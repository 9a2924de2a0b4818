import { bitsAt, check } from "./bits";
import { decodeStream, readTree } from "./huffman";

export const MAX_BLOCK: usize = 128 * 1024;

const RAW: u32 = 0;
const REPEATED: u32 = 1;
const WITH_TREE: u32 = 2;
const JUMP_TABLE: usize = 6;

/** Of the block last read. */
export let literals: usize = 0;
export let literalsEnd: usize = 0;

/** Decodes into `room` if it must. Returns the address after the section. */
export function readLiterals(start: usize, end: usize, room: usize): usize {
  const kind = bitsAt(start, 0, 2);
  const form = bitsAt(start, 2, 2);
  if (kind > REPEATED) return readCoded(start, end, room, kind, form);
  const headSize: usize = form & 1 ? 2 + (form >> 1) : 1;
  const length = <usize>(form & 1 ? bitsAt(start, 4, <u32>headSize * 8 - 4) : bitsAt(start, 3, 5));
  const content = start + headSize;
  const after = content + (kind === RAW ? length : 1);
  check(length <= MAX_BLOCK && after <= end);
  literals = kind === RAW ? content : room;
  literalsEnd = literals + length;
  if (kind === REPEATED) memory.fill(room, load<u8>(content), length);
  return after;
}

function readCoded(start: usize, end: usize, room: usize, kind: u32, form: u32): usize {
  const sizeBits = 6 + 4 * max(form, 1);
  const length = <usize>bitsAt(start, 4, sizeBits);
  const content = start + <usize>((4 + 2 * sizeBits) >> 3);
  const after = content + <usize>bitsAt(start, 4 + sizeBits, sizeBits);
  check(length <= MAX_BLOCK && after <= end);
  literals = room;
  literalsEnd = room + length;
  const streams = kind === WITH_TREE ? readTree(content, after) : content;
  if (form === 0) decodeStream(streams, after, literals, literalsEnd);
  else decodeFourStreams(streams, after);
  return after;
}

function decodeFourStreams(start: usize, end: usize): void {
  const quarter = (literalsEnd - literals + 3) >> 2;
  let at = start + JUMP_TABLE;
  let to = literals;
  for (let stream: usize = 0; stream < 3; stream++) {
    const next = at + <usize>load<u16>(start + 2 * stream);
    check(next <= end && to + quarter <= literalsEnd);
    decodeStream(at, next, to, to + quarter);
    at = next;
    to += quarter;
  }
  decodeStream(at, end, to, literalsEnd);
}
