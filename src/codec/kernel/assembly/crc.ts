// A CRC of 32 bits, eight bytes a step. Table n holds the remainder of each byte followed by n zero bytes.

const TABLE_SIZE: usize = 1024;
/** For `memory.data(TABLES_SIZE, 4)`. */
export const TABLES_SIZE = 8 * 1024;

// @inline
function entry(tables: usize, table: usize, byte: u32): u32 {
  return load<u32>(tables + table * TABLE_SIZE + <usize>((byte & 0xff) << 2));
}

// @inline
function foldWord(tables: usize, lastTable: usize, word: u32): u32 {
  const low = entry(tables, lastTable + 3, word) ^ entry(tables, lastTable + 2, word >> 8);
  return low ^ entry(tables, lastTable + 1, word >> 16) ^ entry(tables, lastTable, word >> 24);
}

/** Does nothing if they are filled already. */
export function fillTables(tables: usize, polynomial: u32): void {
  if (entry(tables, 0, 1) !== 0) return;
  for (let byte: u32 = 0; byte < 256; byte++) {
    let remainder = byte;
    for (let table: usize = 0; table < 8; table++) {
      for (let bit = 0; bit < 8; bit++) remainder = (remainder >> 1) ^ (remainder & 1 ? polynomial : 0);
      store<u32>(tables + table * TABLE_SIZE + <usize>(byte << 2), remainder);
    }
  }
}

// @inline
export function byTables(tables: usize, initial: u32, start: usize, end: usize): u32 {
  let crc = initial;
  let at = start;
  for (; at + 8 <= end; at += 8) crc = foldWord(tables, 4, load<u32>(at) ^ crc) ^ foldWord(tables, 0, load<u32>(at, 4));
  for (; at < end; at++) crc = entry(tables, 0, crc ^ load<u8>(at)) ^ (crc >> 8);
  return crc;
}
