// Zstandard (RFC 8878) writes its entropy-coded streams so that they are read from the end.
import { Fault, fail } from "../fault";

export function check(holds: bool): void {
  if (!holds) fail(Fault.DamagedZstd, 0);
}

/** How many bits a stream has, before the 1 that marks its end. */
export function streamBits(start: usize, end: usize): i32 {
  check(start < end && load<u8>(end - 1) !== 0);
  return <i32>(end - 1 - start) * 8 + <i32>highBit(load<u8>(end - 1));
}

/** Up to 32 bits. A position a little below 0 gives bits that mean nothing, so the caller must check where it ends. */
// @inline
export function bitsAt(start: usize, position: i32, count: u32): u32 {
  const word = load<u64>(start + <usize>(position >> 3)) >> <u64>(position & 7);
  return <u32>(word & (((<u64>1) << (<u64>count)) - 1));
}

// @inline
export function highBit(value: u32): u32 {
  return 31 - clz(value);
}
