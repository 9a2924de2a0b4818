// CRC-32C (RFC 3720), eight bytes a step. Table n holds the remainder of each byte followed by n zero bytes.
import { allocate } from "../arena";

const POLYNOMIAL: u32 = 0x82f63b78;
const TABLE_SIZE: usize = 1024;
const TABLES = memory.data(8 * 1024, 4);

// @inline
function entry(table: usize, byte: u32): u32 {
  return load<u32>(TABLES + table * TABLE_SIZE + <usize>((byte & 0xff) << 2));
}

// @inline
function foldWord(lastTable: usize, word: u32): u32 {
  const low = entry(lastTable + 3, word) ^ entry(lastTable + 2, word >> 8);
  return low ^ entry(lastTable + 1, word >> 16) ^ entry(lastTable, word >> 24);
}

function fillTables(): void {
  for (let byte: u32 = 0; byte < 256; byte++) {
    let remainder = byte;
    for (let table: usize = 0; table < 8; table++) {
      for (let bit = 0; bit < 8; bit++) remainder = (remainder >> 1) ^ (remainder & 1 ? POLYNOMIAL : 0);
      store<u32>(TABLES + table * TABLE_SIZE + <usize>(byte << 2), remainder);
    }
  }
}

/** Allocates as much as it reads. */
export function crc32c(start: usize, end: usize): u32 {
  if (entry(0, 1) === 0) fillTables();
  if (end - start < 2 * WINDOW) return ~byTables(0xffffffff, start, end);
  const lanesEnd = end - ((end - start) % LANE);
  const folded = foldLanes(start, lanesEnd);
  return ~byTables(byTables(0, folded, folded + WINDOW), lanesEnd, end);
}

function byTables(initial: u32, start: usize, end: usize): u32 {
  let crc = initial;
  let at = start;
  for (; at + 8 <= end; at += 8) crc = foldWord(4, load<u32>(at) ^ crc) ^ foldWord(0, load<u32>(at, 4));
  for (; at < end; at++) crc = entry(0, crc ^ load<u8>(at)) ^ (crc >> 8);
  return crc;
}

// The polynomial divides x^209 + x^144 + x^54 + x^39 + x^14 + 1, and so also that to the power of 128. So a lane of
// 128 bits can be replaced by adding it to five later lanes, which leaves only the last 209 for the tables.
const LANE: usize = 16;
const WINDOW: usize = 209 * LANE;

/** Returns the address of `WINDOW` bytes that have the same remainder, the initial value included. */
function foldLanes(start: usize, end: usize): usize {
  const folded = allocate(WINDOW);
  let earlier = allocate(WINDOW + end - start);
  memory.fill(earlier, 0, WINDOW);
  store<u32>(earlier, 0xffffffff);
  let at = start;
  for (; at < end - WINDOW; at += LANE, earlier += LANE) v128.store(earlier, withEarlier(at, earlier), WINDOW);
  memory.fill(earlier + WINDOW, 0, WINDOW);
  for (let to = folded; at < end; at += LANE, earlier += LANE, to += LANE) v128.store(to, withEarlier(at, earlier));
  return folded;
}

/** `earlier` is where the 209 lanes before `lane` lie. */
// @inline
function withEarlier(lane: usize, earlier: usize): v128 {
  const first = v128.xor(v128.load(lane), v128.load(earlier));
  const second = v128.xor(v128.load(earlier, 14 * LANE), v128.load(earlier, 39 * LANE));
  return v128.xor(v128.xor(first, second), v128.xor(v128.load(earlier, 54 * LANE), v128.load(earlier, 144 * LANE)));
}
