// Decimal numbers, exactly. Each function reads all of `start..end`, or returns false.

/** For the rare spellings that are not read here. Stores the double at `to`, or returns false. */
export declare function readRareFloat(start: usize, end: usize, to: usize): bool;

const PLUS = 0x2b;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
/** So many digits always fit 64 bits. */
const MAX_DIGITS: usize = 19;
const EXACT_INTEGERS: u64 = 1 << 53;
const RARE_FLOAT = memory.data(8, 8);

/** The results of `readFloat` and `readInteger`. */
export let float: f64 = 0;
export let integer: i64 = 0;

let digits: u64 = 0;

/** Appends to `digits`, and returns where the digits end. */
// @inline
function readDigits(start: usize, end: usize): usize {
  let at = start;
  let value = digits;
  for (; at < end && <u32>load<u8>(at) - ZERO < 10; at++) value = value * 10 + <u64>(<u32>load<u8>(at) - ZERO);
  digits = value;
  return at;
}

// @inline
function afterSign(start: usize): usize {
  return start + <usize>(<i32>load<u8>(start) === MINUS || <i32>load<u8>(start) === PLUS);
}

export function readInteger(start: usize, end: usize): bool {
  const first = afterSign(start);
  digits = 0;
  if (first >= end || end - first > MAX_DIGITS || readDigits(first, end) !== end || <i64>digits < 0) return false;
  integer = <i32>load<u8>(start) === MINUS ? -(<i64>digits) : <i64>digits;
  return true;
}

export function readFloat(start: usize, end: usize, wholeOnly: bool): bool {
  const first = afterSign(start);
  digits = 0;
  const point = readDigits(first, end);
  if (wholeOnly && (point !== end || point === first)) return false;
  const last = point < end && <i32>load<u8>(point) === POINT ? readDigits(point + 1, end) : point;
  const decimals = last === point ? 0 : last - point - 1;
  const count = point - first + decimals;
  if (last !== end || count === 0 || count > MAX_DIGITS) {
    if (!readRareFloat(start, end, RARE_FLOAT)) return false;
    float = load<f64>(RARE_FLOAT);
    return true;
  }
  const size = decimals === 0 ? <f64>digits : dividedByTens(digits, <u32>decimals);
  float = <i32>load<u8>(start) === MINUS ? -size : size;
  return true;
}

/** The double nearest to `whole` / 10^`tens`. Telegraf prints up to 17 digits, more than a double divides exactly. */
function dividedByTens(whole: u64, tens: u32): f64 {
  let fives: u64 = 1;
  for (let i: u32 = 0; i < tens; i++) fives *= 5;
  let quotient = <f64>whole / <f64>fives;
  let twos = <u64>tens;
  if (whole > EXACT_INTEGERS) {
    // Long division to 55 bits or more, with a last bit that is set if anything remains: converting that rounds right.
    let bits = whole / fives;
    let rest = whole % fives;
    while (clz(bits) > 9) {
      const step = min(clz(bits), clz(fives));
      bits = (bits << step) | ((rest << step) / fives);
      rest = (rest << step) % fives;
      twos += step;
    }
    quotient = <f64>(bits | <u64>(rest !== 0));
  }
  return quotient * reinterpret<f64>((1023 - twos) << 52);
}
