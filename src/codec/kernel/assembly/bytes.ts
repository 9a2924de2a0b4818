// @inline
export function copy16(to: usize, from: usize): void {
  v128.store(to, v128.load(from));
}

// @inline
export function copy32(to: usize, from: usize): void {
  v128.store(to, v128.load(from));
  v128.store(to, v128.load(from, 16), 16);
}

/** Front to back, so `from` may lie as little as 16 bytes before `to`. */
// @inline
export function copy64(to: usize, from: usize): void {
  copy32(to, from);
  v128.store(to, v128.load(from, 32), 32);
  v128.store(to, v128.load(from, 48), 48);
}

/** Copies in whole steps of 32 bytes, so it overwrites up to 32 more. Returns `to + length`. */
// @inline
export function copyWide(to: usize, from: usize, length: usize): usize {
  copy32(to, from);
  for (let done: usize = 32; done < length; done += 32) copy32(to + done, from + done);
  return to + length;
}

const CACHE_LINE: usize = 64;
const DISCARDED = memory.data(1);

/** WebAssembly has no such instruction, so this reads a byte of each cache line. Returns where to go on from. */
// @inline
export function prefetch(start: usize, end: usize): usize {
  let at = start;
  for (; at < end; at += CACHE_LINE) store<u8>(DISCARDED, load<u8>(at));
  return at;
}

/** A bit for each of 32 bytes. */
// @inline
export function differences(a: usize, b: usize): u32 {
  const low = i8x16.bitmask(i8x16.eq(v128.load(a), v128.load(b)));
  return ~(low | (i8x16.bitmask(i8x16.eq(v128.load(a, 16), v128.load(b, 16))) << 16));
}

/** How many bytes are equal before the first that differs. Any result of `length` or more means all. */
// @inline
export function commonPrefix(a: usize, b: usize, length: usize): usize {
  let same: usize = 0;
  let differing = differences(a, b);
  while (differing === 0) {
    if (same + 32 >= length) break;
    same += 32;
    differing = differences(a + same, b + same);
  }
  return same + <usize>ctz(differing);
}

// @inline
export function equalBytes(a: usize, b: usize, length: usize): bool {
  if (length <= 32) return <usize>ctz(differences(a, b)) >= length;
  return commonPrefix(a, b, length) >= length;
}

/** A bit for each of 32 bytes that is not ASCII. */
// @inline
export function highBits(at: usize): u32 {
  return i8x16.bitmask(v128.load(at)) | (i8x16.bitmask(v128.load(at, 16)) << 16);
}

// @inline
export function isAscii(start: usize, end: usize): bool {
  let seen = i8x16.splat(0);
  let at = start;
  for (; at + 32 <= end; at += 32) seen = v128.or(seen, v128.or(v128.load(at), v128.load(at, 16)));
  return i8x16.bitmask(seen) === 0 && <usize>ctz(highBits(at)) >= end - at;
}

// @inline
function mix(hash: u64, word: u64): u64 {
  const product = (hash ^ word) * 0x9e3779b97f4a7c15;
  return product ^ (product >> 29);
}

/** Series hashes are built on this, and they decide what is stored where: its results must never change. */
// @inline
export function hashBytes(start: usize, length: usize, seed: u64): u64 {
  let hash = seed + ((<u64>length) << 32);
  let done: usize = 0;
  for (; done + 8 <= length; done += 8) hash = mix(hash, load<u64>(start + done));
  return mix(hash, load<u64>(start + done) & (((<u64>1) << ((<u64>(length - done)) << 3)) - 1));
}
