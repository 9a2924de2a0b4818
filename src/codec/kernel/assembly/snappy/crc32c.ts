// CRC-32C (RFC 3720).
import { allocate } from "../arena";
import { byTables, fillTables, TABLES_SIZE } from "../crc";

const POLYNOMIAL: u32 = 0x82f63b78;
const TABLES = memory.data(TABLES_SIZE, 4);

/** Allocates as much as it reads. */
export function crc32c(start: usize, end: usize): u32 {
  fillTables(TABLES, POLYNOMIAL);
  if (end - start < 2 * WINDOW) return ~byTables(TABLES, 0xffffffff, start, end);
  const lanesEnd = end - ((end - start) % LANE);
  const folded = foldLanes(start, lanesEnd);
  return ~byTables(TABLES, byTables(TABLES, 0, folded, folded + WINDOW), lanesEnd, end);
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
