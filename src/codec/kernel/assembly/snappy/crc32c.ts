// CRC-32C (RFC 3720), eight bytes a step. Table n holds the remainder of each byte followed by n zero bytes.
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

export function crc32c(start: usize, end: usize): u32 {
  if (entry(0, 1) === 0) fillTables();
  let crc: u32 = 0xffffffff;
  let at = start;
  for (; at + 8 <= end; at += 8) crc = foldWord(4, load<u32>(at) ^ crc) ^ foldWord(0, load<u32>(at, 4));
  for (; at < end; at++) crc = entry(0, crc ^ load<u8>(at)) ^ (crc >> 8);
  return ~crc;
}
