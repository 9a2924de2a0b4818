import { byTables, fillTables, TABLES_SIZE } from "../crc";

const TABLES = memory.data(TABLES_SIZE, 4);
const ADLER_PRIME: u64 = 65521;

/** gzip's. */
export function crc32(start: usize, end: usize): u32 {
  fillTables(TABLES, 0xedb88320);
  return ~byTables(TABLES, 0xffffffff, start, end);
}

/** zlib's. The sums fit 64 bits for far more than the kernel's memory. */
export function adler32(start: usize, end: usize): u32 {
  let low: u64 = 1;
  let high: u64 = 0;
  for (let at = start; at < end; at++) {
    low += <u64>load<u8>(at);
    high += low;
  }
  return <u32>(((high % ADLER_PRIME) << 16) | (low % ADLER_PRIME));
}
