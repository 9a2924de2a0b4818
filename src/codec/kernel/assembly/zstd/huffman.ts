import { bitsAt, check, highBit, streamBits } from "./bits";
import { bitsOf, FSE_SIZE, Fse, successor, symbolOf } from "./fse";

const MAX_BITS: u32 = 11;
const WEIGHTS = memory.data(260);
/** For each run of `tableBits` bits, the byte whose code it starts with, and that code's length. */
const TABLE = memory.data(2 << MAX_BITS, 2);
const weightCodes = changetype<Fse>(memory.data(FSE_SIZE, 4));

/** 0 while there is no table. */
let tableBits: u32 = 0;

export function forgetTree(): void {
  tableBits = 0;
}

/** Returns the address after the tree's description. */
export function readTree(start: usize, end: usize): usize {
  const head = <usize>load<u8>(start);
  const after = start + 1 + (head < 128 ? head : (head - 126) >> 1);
  check(after <= end);
  buildTable(head < 128 ? decodeWeights(start + 1, after) : unpackWeights(start + 1, head - 127));
  return after;
}

function unpackWeights(start: usize, count: usize): usize {
  for (let i: usize = 0; i < count; i++) store<u8>(WEIGHTS + i, (load<u8>(start + (i >> 1)) >> (i & 1 ? 0 : 4)) & 15);
  return count;
}

/** Two states take turns until the stream runs out. */
function decodeWeights(description: usize, end: usize): usize {
  const start = weightCodes.read(description, end, 6, MAX_BITS + 2);
  const accuracy = weightCodes.accuracy;
  let position = streamBits(start, end) - 2 * accuracy;
  check(position >= 0);
  let state = weightCodes.state(bitsAt(start, position + accuracy, accuracy));
  let other = weightCodes.state(bitsAt(start, position, accuracy));
  let count: usize = 0;
  while (position >= 0) {
    check(count < 254);
    store<u8>(WEIGHTS + count++, symbolOf(state));
    position -= <i32>bitsOf(state);
    const next = weightCodes.state(successor(state, start, position));
    state = other;
    other = next;
  }
  store<u8>(WEIGHTS + count, symbolOf(state));
  return count + 1;
}

/** The weight of one more byte is whatever fills the table. */
function buildTable(count: usize): void {
  let total: u32 = 0;
  for (let i: usize = 0; i < count; i++) total += (1 << (<u32>load<u8>(WEIGHTS + i))) >> 1;
  check(total > 0 && total < 1 << MAX_BITS);
  tableBits = highBit(total) + 1;
  const rest = (1 << tableBits) - total;
  check(popcnt(rest) === 1);
  store<u8>(WEIGHTS + count, highBit(rest) + 1);
  let to = TABLE;
  for (let weight: u32 = 1; weight <= tableBits; weight++) {
    for (let byte: usize = 0; byte <= count; byte++) {
      if (<u32>load<u8>(WEIGHTS + byte) !== weight) continue;
      for (const end = to + ((<usize>1) << (<usize>weight)); to < end; to += 2) {
        store<u16>(to, <u32>byte | ((tableBits + 1 - weight) << 8));
      }
    }
  }
}

export function decodeStream(start: usize, end: usize, out: usize, outEnd: usize): void {
  const bits = tableBits;
  check(bits > 0);
  let position = streamBits(start, end);
  let to = out;
  while (to < outEnd && position > 0) {
    const entry = <u32>load<u16>(TABLE + ((<usize>bitsAt(start, position - <i32>bits, bits)) << 1));
    store<u8>(to++, entry);
    position -= <i32>(entry >> 8);
  }
  check(position === 0 && to === outEnd);
}
