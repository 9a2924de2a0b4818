import { bitsAt, check, highBit } from "./bits";

const MAX_STATES = 512;
const MAX_SYMBOLS = 64;

/** Each symbol's share of the states, where -1 is a share too small to count. */
const SHARES = memory.data(2 * MAX_SYMBOLS, 2);

/** A decoding table for finite state entropy. Its states follow the record. */
@unmanaged
export class Fse {
  /** The bits of a state's number, or -1 while there is no table. */
  accuracy: i32;

  /** The symbol, then the bits to read for the next state, then in the high half what to add to them. */
  @inline
  state(number: u32): u32 {
    return load<u32>(this.address(number));
  }

  /** Reads a table's description. Returns the address after it. */
  read(start: usize, end: usize, maxAccuracy: i32, maxSymbols: i32): usize {
    const accuracy = <i32>bitsAt(start, 0, 4) + 5;
    check(accuracy <= maxAccuracy);
    let position = 4;
    let symbols = 0;
    let remaining = 1 << accuracy;
    while (remaining > 0) {
      check(symbols < maxSymbols);
      const bits = highBit(<u32>remaining + 1);
      const shortValues: u32 = (2 << bits) - 2 - <u32>remaining;
      let value = bitsAt(start, position, bits);
      const isLong = value >= shortValues;
      if (isLong && bitsAt(start, position + <i32>bits, 1) !== 0) value += (1 << bits) - shortValues;
      position += <i32>bits + <i32>isLong;
      setShare(symbols++, <i32>value - 1);
      remaining -= abs(<i32>value - 1);
      for (let zeros: u32 = value === 1 ? 3 : 0; zeros === 3; position += 2) {
        zeros = bitsAt(start, position, 2);
        check(symbols + <i32>zeros < maxSymbols);
        for (let i: u32 = 0; i < zeros; i++) setShare(symbols++, 0);
      }
    }
    const after = start + <usize>((position + 7) >> 3);
    check(remaining === 0 && after <= end);
    this.build(accuracy, symbols);
    return after;
  }

  /** `shares` holds the accuracy, the number of symbols, and then their shares. */
  predefine(shares: usize): void {
    const symbols = <i32>load<i8>(shares, 1);
    for (let symbol = 0; symbol < symbols; symbol++) setShare(symbol, load<i8>(shares + <usize>symbol, 2));
    this.build(load<i8>(shares), symbols);
  }

  fix(symbol: u32): void {
    this.accuracy = 0;
    store<u32>(this.address(0), symbol);
  }

  private build(accuracy: i32, symbols: i32): void {
    this.accuracy = accuracy;
    const size: u32 = 1 << accuracy;
    this.spread(size, symbols);
    for (let number: u32 = 0; number < size; number++) {
      const symbol = this.state(number);
      const next = <u32>abs(shareOf(symbol));
      setShare(symbol, next + 1);
      const bits = <u32>accuracy - highBit(next);
      store<u32>(this.address(number), symbol | (bits << 8) | (((next << bits) - size) << 16));
    }
  }

  private spread(size: u32, symbols: i32): void {
    let free = size;
    for (let symbol = 0; symbol < symbols; symbol++) if (shareOf(symbol) < 0) store<u32>(this.address(--free), symbol);
    let number: u32 = 0;
    for (let symbol = 0; symbol < symbols; symbol++) {
      for (let i = shareOf(symbol); i > 0; i--) {
        store<u32>(this.address(number), symbol);
        do number = (number + (size >> 1) + (size >> 3) + 3) & (size - 1);
        while (number >= free);
      }
    }
  }

  @inline
  private address(number: u32): usize {
    return changetype<usize>(this) + 4 + ((<usize>number) << 2);
  }
}

/** For `memory.data(FSE_SIZE, 4)`. */
export const FSE_SIZE = 4 + 4 * MAX_STATES;

// @inline
export function symbolOf(state: u32): u32 {
  return state & 0xff;
}

// @inline
export function bitsOf(state: u32): u32 {
  return (state >> 8) & 0xff;
}

/** The number of the next state, whose bits lie at `position`. */
// @inline
export function successor(state: u32, start: usize, position: i32): u32 {
  return (state >> 16) + bitsAt(start, position, bitsOf(state));
}

function shareOf(symbol: i32): i32 {
  return load<i16>(SHARES + ((<usize>symbol) << 1));
}

function setShare(symbol: i32, share: i32): void {
  store<i16>(SHARES + ((<usize>symbol) << 1), share);
}
