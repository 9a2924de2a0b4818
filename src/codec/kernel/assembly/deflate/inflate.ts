// Deflate (RFC 1951). All output stays in one piece and serves as the window. The input's place is counted in bits.
import { arenaTop, ensureRoom } from "../arena";
import { copy16 } from "../bytes";
import { buildCode, CODE_SIZE, lookUp } from "./huffman";

export enum Inflated {
  Whole,
  Damaged,
  TooLarge,
}

const END_OF_BLOCK: u32 = 256;
const LONGEST_MATCH: u32 = 285;
const DISTANCE_SYMBOLS: u32 = 30;
/** Room is made this much at a time. A symbol may pass it by less than `OVERRUN`. */
const STEP: usize = 1 << 16;
const OVERRUN: usize = 512;

const LITERALS = memory.data(CODE_SIZE, 2);
const DISTANCES = memory.data(CODE_SIZE, 2);
const FIXED_LITERALS = memory.data(CODE_SIZE, 2);
const FIXED_DISTANCES = memory.data(CODE_SIZE, 2);
const LENGTHS = memory.data(320);
const LENGTH_ORDER = memory.data<u8>([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]);

let hasFixedCodes = false;
let position: usize = 0;
let end: usize = 0;
let first: usize = 0;
let out: usize = 0;
let outLimit: usize = 0;

/** Decodes to the top of the arena without claiming it: the result lasts until the next allocation. */
export function inflateStream(start: usize, inputEnd: usize, maxBytes: usize): Inflated {
  position = start << 3;
  end = inputEnd << 3;
  first = arenaTop();
  out = first;
  outLimit = first + maxBytes;
  let isLast = false;
  while (!isLast) {
    isLast = take(1) !== 0;
    const isSound = readBlock(take(2));
    if (out > outLimit) return Inflated.TooLarge;
    if (!isSound || position > end) return Inflated.Damaged;
  }
  return Inflated.Whole;
}

/** After `inflateStream`: where its output ends, and where its input did. */
export function inflatedEnd(): usize {
  return out;
}

export function deflatedEnd(): usize {
  return (position + 7) >> 3;
}

/** The next 57 bits or more. */
// @inline
function bitsAt(bit: usize): u64 {
  return load<u64>(bit >> 3) >> <u64>(bit & 7);
}

// @inline
function lowest(bits: u64, count: u32): u32 {
  return <u32>bits & ((1 << count) - 1);
}

function take(count: u32): u32 {
  const value = lowest(bitsAt(position), count);
  position += count;
  return value;
}

function readBlock(type: u32): bool {
  if (type === 0) return readStored();
  if (type === 2) return readCodes() && readSymbols(LITERALS, DISTANCES);
  if (!hasFixedCodes) buildFixedCodes();
  return type === 1 && readSymbols(FIXED_LITERALS, FIXED_DISTANCES);
}

function readStored(): bool {
  position = (position + 7) & ~7;
  const length = take(16);
  if (take(16) !== (length ^ 0xffff) || position + (length << 3) > end) return false;
  ensureRoom(out, length);
  memory.copy(out, position >> 3, length);
  out += length;
  position += length << 3;
  return true;
}

function buildFixedCodes(): void {
  memory.fill(LENGTHS, 8, 288);
  memory.fill(LENGTHS + 144, 9, 112);
  memory.fill(LENGTHS + 256, 7, 24);
  buildCode(FIXED_LITERALS, LENGTHS, 288);
  memory.fill(LENGTHS, 5, 32);
  hasFixedCodes = buildCode(FIXED_DISTANCES, LENGTHS, 32);
}

/** The lengths of a block's two codes come in a third, which is kept in the place of one of them. */
function readCodes(): bool {
  const literals = take(5) + 257;
  const total = literals + take(5) + 1;
  const given = take(4) + 4;
  for (let i: u32 = 0; i < 19; i++) store<u8>(LENGTHS + <usize>load<u8>(LENGTH_ORDER + i), i < given ? take(3) : 0);
  if (!buildCode(LITERALS, LENGTHS, 19)) return false;
  for (let done: u32 = 0; done < total; ) {
    const word = lookUp(LITERALS, bitsAt(position));
    const symbol = word >> 4;
    position += word & 15;
    if (position > end || symbol > 18 || (symbol === 16 && done === 0)) return false;
    const length = symbol < 16 ? symbol : symbol === 16 ? <u32>load<u8>(LENGTHS + done - 1) : 0;
    const times = symbol < 16 ? 1 : symbol === 18 ? 11 + take(7) : 3 + take(symbol - 14);
    if (done + times > total) return false;
    for (const last = done + times; done < last; done++) store<u8>(LENGTHS + done, length);
  }
  return buildCode(LITERALS, LENGTHS, literals) && buildCode(DISTANCES, LENGTHS + literals, total - literals);
}

/** A length and a distance take at most 48 bits, so one load serves each turn. */
function readSymbols(literals: usize, distances: usize): bool {
  const lastBit = end;
  let bit = position;
  let to = out;
  let roomEnd: usize = 0;
  let symbol: u32 = 0;
  while (bit <= lastBit) {
    if (to >= roomEnd) {
      if (to > outLimit) break;
      ensureRoom(to, STEP + OVERRUN);
      roomEnd = to + STEP;
    }
    const bits = bitsAt(bit);
    const word = lookUp(literals, bits);
    let used = word & 15;
    symbol = word >> 4;
    if (symbol <= END_OF_BLOCK) {
      bit += used;
      if (symbol === END_OF_BLOCK) break;
      store<u8>(to++, symbol);
      continue;
    }
    if (symbol > LONGEST_MATCH) break;
    // Lengths come four to each number of extra bits, and distances two.
    const rank = symbol - 257;
    const lengthBits: u32 = rank < 8 || symbol === LONGEST_MATCH ? 0 : (rank >> 2) - 1;
    const shortest: u32 = symbol === LONGEST_MATCH ? 255 : rank < 8 ? rank : (4 | (rank & 3)) << lengthBits;
    const length: u32 = 3 + shortest + lowest(bits >> used, lengthBits);
    used += lengthBits;
    const far = lookUp(distances, bits >> used);
    const step = far >> 4;
    if (step >= DISTANCE_SYMBOLS) break;
    used += far & 15;
    const distanceBits: u32 = step < 4 ? 0 : (step >> 1) - 1;
    const distance: u32 = 1 + (step < 4 ? step : (2 | (step & 1)) << distanceBits) + lowest(bits >> used, distanceBits);
    bit += used + distanceBits;
    if (distance > to - first) break;
    if (distance >= 16) for (let done: usize = 0; done < length; done += 16) copy16(to + done, to + done - distance);
    else for (let done: usize = 0; done < length; done++) store<u8>(to + done, load<u8>(to + done - distance));
    to += length;
  }
  position = bit;
  out = to;
  return symbol === END_OF_BLOCK;
}
