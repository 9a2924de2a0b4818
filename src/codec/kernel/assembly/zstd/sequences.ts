// A compressed block's sequences: each copies some literals, and then a match from earlier output.
import { copy16, copyWide } from "../bytes";
import { bitsAt, check, streamBits } from "./bits";
import { bitsOf, FSE_SIZE, Fse, successor, symbolOf } from "./fse";
import { literals, literalsEnd } from "./literals";

const PREDEFINED: u32 = 0;
const FIXED: u32 = 1;
const DESCRIBED: u32 = 2;

// The predefined distributions of RFC 8878, as `Fse.predefine` takes them.
const RUN_SHARES = memory.data<i8>([
  6, 36, 4, 3, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 3, 2, 1, 1, 1, 1, 1, -1, -1, -1, -1,
]);
const MATCH_SHARES = memory.data<i8>([
  6, 53, 1, 4, 3, 2, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1,
  1, 1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1, -1, -1,
]);
const OFFSET_SHARES = memory.data<i8>([
  5, 29, 1, 1, 1, 1, 1, 1, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1,
]);

const RUN_CODES = 36;
const MATCH_CODES = 53;
const OFFSET_CODES = 32;
const RUNS = memory.data(4 * RUN_CODES, 4);
const MATCHES = memory.data(4 * MATCH_CODES, 4);
listLengths(
  RUNS,
  RUN_CODES,
  0,
  16,
  memory.data<u8>([1, 1, 1, 1, 2, 2, 3, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16]),
);
listLengths(
  MATCHES,
  MATCH_CODES,
  3,
  32,
  memory.data<u8>([1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16]),
);

/** For each code, its least length times 256 plus its extra bits. The first `exact` codes have no extra bits. */
function listLengths(table: usize, codes: i32, least: u32, exact: i32, extraBits: usize): void {
  let length = least;
  for (let code = 0; code < codes; code++) {
    const bits: u32 = code < exact ? 0 : load<u8>(extraBits + <usize>(code - exact));
    store<u32>(table + 4 * <usize>code, (length << 8) | bits);
    length += 1 << bits;
  }
}

const runCodes = changetype<Fse>(memory.data(FSE_SIZE, 4));
const offsetCodes = changetype<Fse>(memory.data(FSE_SIZE, 4));
const matchCodes = changetype<Fse>(memory.data(FSE_SIZE, 4));

/** The three offsets used last, the latest first. */
let latest: usize = 0;
let earlier: usize = 0;
let earliest: usize = 0;

export function forgetSequences(): void {
  runCodes.accuracy = -1;
  offsetCodes.accuracy = -1;
  matchCodes.accuracy = -1;
  latest = 1;
  earlier = 4;
  earliest = 8;
}

/** Writes a block from its sequences and `literals`. `history` is where its frame starts. Returns where it ends. */
export function runSequences(start: usize, end: usize, history: usize, out: usize, outEnd: usize): usize {
  const head = <u32>load<u8>(start);
  const modes = start + (head < 128 ? 1 : head < 255 ? 2 : 3);
  let count = head;
  if (head >= 128) count = head < 255 ? ((head - 128) << 8) + load<u8>(start, 1) : 0x7f00 + <u32>load<u16>(start, 1);
  check(count === 0 ? modes === end : modes < end && bitsAt(modes, 0, 2) === 0);
  if (count === 0) return copyRest(literals, out, outEnd);
  let at = chooseTable(runCodes, bitsAt(modes, 6, 2), modes + 1, end, RUN_SHARES, 9, RUN_CODES);
  at = chooseTable(offsetCodes, bitsAt(modes, 4, 2), at, end, OFFSET_SHARES, 8, OFFSET_CODES);
  at = chooseTable(matchCodes, bitsAt(modes, 2, 2), at, end, MATCH_SHARES, 9, MATCH_CODES);
  return execute(count, at, end, history, out, outEnd);
}

function chooseTable(table: Fse, mode: u32, at: usize, end: usize, shares: usize, accuracy: i32, codes: i32): usize {
  if (mode === DESCRIBED) return table.read(at, end, accuracy, codes);
  if (mode === FIXED) {
    check(at < end && <i32>load<u8>(at) < codes);
    table.fix(load<u8>(at));
    return at + 1;
  }
  if (mode === PREDEFINED) table.predefine(shares);
  check(table.accuracy >= 0);
  return at;
}

function execute(count: u32, start: usize, end: usize, history: usize, out: usize, outEnd: usize): usize {
  let position = streamBits(start, end) - runCodes.accuracy;
  let run = runCodes.state(bitsAt(start, position, runCodes.accuracy));
  position -= offsetCodes.accuracy;
  let offset = offsetCodes.state(bitsAt(start, position, offsetCodes.accuracy));
  position -= matchCodes.accuracy;
  let match = matchCodes.state(bitsAt(start, position, matchCodes.accuracy));
  let literal = literals;
  let to = out;
  for (let left = count; ; ) {
    position -= <i32>symbolOf(offset);
    const offsetValue = (1 << symbolOf(offset)) + bitsAt(start, position, symbolOf(offset));
    position -= extraBits(MATCHES, match);
    const matchLength = lengthOf(MATCHES, match, start, position);
    position -= extraBits(RUNS, run);
    const runLength = lengthOf(RUNS, run, start, position);
    const distance = resolveOffset(<usize>offsetValue, runLength);
    const fits = runLength <= literalsEnd - literal && runLength + matchLength <= outEnd - to;
    if (position < 0 || !fits || distance - 1 >= to + runLength - history) check(false);
    to = copyMatch(copyWide(to, literal, runLength), distance, matchLength);
    literal += runLength;
    if (--left === 0) break;
    position -= <i32>bitsOf(run);
    run = runCodes.state(successor(run, start, position));
    position -= <i32>bitsOf(match);
    match = matchCodes.state(successor(match, start, position));
    position -= <i32>bitsOf(offset);
    offset = offsetCodes.state(successor(offset, start, position));
  }
  check(position === 0);
  return copyRest(literal, to, outEnd);
}

// @inline
function extraBits(table: usize, state: u32): i32 {
  return load<u8>(table + 4 * <usize>symbolOf(state));
}

// @inline
function lengthOf(table: usize, state: u32, start: usize, position: i32): usize {
  const entry = load<u32>(table + 4 * <usize>symbolOf(state));
  return <usize>((entry >> 8) + bitsAt(start, position, entry & 0xff));
}

/** The values 1 to 3 name an offset used before, counting from the second when no literal came between. */
// @inline
function resolveOffset(value: usize, runLength: usize): usize {
  const choice = value > 3 ? 5 : value + <usize>(runLength === 0);
  if (choice === 1) return latest;
  const offset = choice === 5 ? value - 3 : choice === 2 ? earlier : choice === 3 ? earliest : latest - 1;
  if (choice !== 2) earliest = earlier;
  earlier = latest;
  latest = offset;
  return offset;
}

// @inline
function copyMatch(to: usize, distance: usize, length: usize): usize {
  if (distance >= 16) for (let done: usize = 0; done < length; done += 16) copy16(to + done, to + done - distance);
  else for (let done: usize = 0; done < length; done++) store<u8>(to + done, load<u8>(to + done - distance));
  return to + length;
}

function copyRest(literal: usize, to: usize, outEnd: usize): usize {
  const length = literalsEnd - literal;
  check(length <= outEnd - to);
  memory.copy(to, literal, length);
  return to + length;
}
