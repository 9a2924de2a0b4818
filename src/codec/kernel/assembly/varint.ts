// @inline
export function varintSize(value: u32): usize {
  return <usize>(((31 - clz(value | 1)) * 37) >> 8) + 1;
}

/** Returns the address after the varint. */
// @inline
export function putVarint(to: usize, value: u32): usize {
  let at = to;
  let rest = value;
  for (; rest >= 0x80; rest >>= 7) store<u8>(at++, rest | 0x80);
  store<u8>(at, rest);
  return at + 1;
}

export function putVarint64(to: usize, value: u64): usize {
  let at = to;
  let rest = value;
  for (; rest >= 0x80; rest >>= 7) store<u8>(at++, <u32>rest | 0x80);
  store<u8>(at, <u32>rest);
  return at + 1;
}

/** The value of a varint that is known to be well formed. */
export function varintAt(start: usize): u64 {
  let value: u64 = 0;
  let at = start;
  for (let shift: u64 = 0; ; shift += 7) {
    const byte = <u64>load<u8>(at++);
    value |= (byte & 0x7f) << shift;
    if (byte < 0x80) break;
  }
  return value;
}

/** The address after a varint that is known to be well formed. */
// @inline
export function varintEnd(start: usize): usize {
  let at = start;
  while (load<i8>(at) < 0) at++;
  return at + 1;
}

// @inline
export function unzigzag(value: u64): i64 {
  return <i64>(value >> 1) ^ -(<i64>(value & 1));
}
