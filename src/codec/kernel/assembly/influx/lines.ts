// Influx line protocol, as vmagent names it: each field is a series MEASUREMENT_FIELD, with the line's tags as labels.
import { allocate, arenaTop, setArenaTop } from "../arena";
import { addSample, beginBatch } from "../batch/build";
import { labelPosition, setLabel } from "../batch/labels";
import { Batch, LABEL_SIZE, labelAt } from "../batch/layout";
import { maxLabels } from "../read/labels";
import { compareTexts, EMPTY_TEXT, equalTexts, NAME_LABEL, Text, textLength, textStart } from "../text";
import { isUtf8 } from "../utf8";
import { LineFlaw } from "./flaw";
import { float, integer, readFloat, readInteger } from "./number";
import {
  afterBlanks,
  beforeBlanks,
  COMMA,
  EQUALS,
  lineEnd,
  NEWLINE,
  QUOTE,
  SPACE,
  stringEnd,
  wordEnd,
  wordText,
} from "./token";

/** `at` is the word that is wrong. `fields` is how many samples the line is known to have had. */
export declare function refuseLine(flaw: LineFlaw, at: usize, fields: u32): void;

/** Files that were joined have one at the start of any line. */
const BYTE_ORDER_MARK: u32 = 0xbfbbef;
const HASH: u8 = 0x23;
const UNDERSCORE: u8 = 0x5f;
const DB_LABEL: Text = memory.data<u8>([2, 0x64, 0x62]);
/** JavaScript's dates end here. */
const MAX_MS: i64 = 8_640_000_000_000_000;

let bodyEnd: usize = 0;
let allUtf8 = false;
let stringFields: u32 = 0;

/** Of the line being read. */
let at: usize = 0;
let labels: usize = 0;
let labelCount: u32 = 0;
let strings: u32 = 0;
let timeMs: i64 = 0;
/** In the arena, for each field that is not a string: its value, and then the `Text` of its series' name. */
let fields: usize = 0;
let fieldCount: u32 = 0;

/**
 * The body must end with a newline. `db` is a label for the lines that have no such tag. A timestamp counts `unitNs`
 * nanoseconds, or with 0 whatever makes it a likely date. A `nowMs` past all dates is a marker, and is not rounded.
 * Call `limitLabels` first.
 */
export function readLines(start: usize, end: usize, db: Text, unitNs: f64, nowMs: f64, maxSeries: u32): Batch {
  const batch = beginBatch(1, maxSeries);
  labels = allocate(<usize>(maxLabels + 2) * LABEL_SIZE);
  bodyEnd = end;
  allUtf8 = isUtf8(start, end);
  stringFields = 0;
  for (at = start; at < end; at = lineEnd(at) + 1) {
    if ((load<u32>(at) & 0xffffff) === BYTE_ORDER_MARK) at += 3;
    at = afterBlanks(at);
    if (load<u8>(at) === NEWLINE || load<u8>(at) === HASH) continue;
    const mark = arenaTop();
    const flaw = readLine(db, <i64>unitNs, <i64>nowMs);
    if (flaw !== LineFlaw.None) refuseLine(flaw, at, fieldCount);
    else stringFields += strings;
    if (flaw === LineFlaw.None && fieldCount > 0) addFields();
    else setArenaTop(mark);
  }
  return batch;
}

/** How many the last body had in its good lines. */
export function stringFieldCount(): u32 {
  return stringFields;
}

function readLine(db: Text, unitNs: i64, nowMs: i64): LineFlaw {
  const start = at;
  fieldCount = 0;
  strings = 0;
  at = wordEnd(start, COMMA);
  // With the separator that follows it, which then gives way to an underscore.
  const prefix = at === start ? EMPTY_TEXT : wordText(0, 0, start, at + 1);
  if (at > start) store<u8>(textStart(prefix) + textLength(prefix) - 1, UNDERSCORE);
  let flaw = readTags(db);
  if (flaw === LineFlaw.None && !allUtf8 && !isUtf8(start, at)) flaw = LineFlaw.NotUtf8;
  if (flaw === LineFlaw.None) flaw = readFields(prefix);
  return flaw === LineFlaw.None ? readTime(unitNs, nowMs) : flaw;
}

function readTags(db: Text): LineFlaw {
  labelCount = setLabel(labels, 0, NAME_LABEL, EMPTY_TEXT);
  while (load<u8>(at) === COMMA) {
    const equals = wordEnd(++at, EQUALS);
    if (load<u8>(equals) !== EQUALS) return LineFlaw.TagWithoutValue;
    const name = wordText(0, 0, at, equals);
    const end = wordEnd(equals + 1, COMMA);
    if (equals > at && end > equals + 1) {
      if (labelCount === maxLabels) return LineFlaw.TooManyTags;
      if (!addTag(name, wordText(0, 0, equals + 1, end))) return LineFlaw.RepeatedTag;
    }
    at = end;
  }
  if (textLength(db) > 0) {
    const position = labelPosition(labels, labelCount, DB_LABEL);
    if (position === labelCount || !equalTexts(labelAt(labels, position).name, DB_LABEL)) addTag(DB_LABEL, db);
  }
  return labelCount > maxLabels ? LineFlaw.TooManyTags : LineFlaw.None;
}

// @inline
function addTag(name: Text, value: Text): bool {
  const count = labelCount;
  if (compareTexts(labelAt(labels, count - 1).name, name) >= 0) labelCount = setLabel(labels, count, name, value);
  else {
    labelAt(labels, count).name = name;
    labelAt(labels, labelCount++).value = value;
  }
  return labelCount > count;
}

function readFields(prefix: Text): LineFlaw {
  fields = arenaTop();
  at = afterBlanks(at);
  if (load<u8>(at) === NEWLINE) return LineFlaw.NoFields;
  while (true) {
    const equals = wordEnd(at, EQUALS);
    if (load<u8>(equals) !== EQUALS || equals === at) return LineFlaw.FieldWithoutValue;
    if (load<u8>(equals + 1) === QUOTE) {
      const end = stringEnd(equals + 1, bodyEnd);
      if (end === 0 || !endsField(end)) return LineFlaw.UnclosedString;
      strings++;
      at = end;
    } else {
      if (!allUtf8 && !isUtf8(at, equals)) return LineFlaw.NotUtf8;
      const field = allocate(8);
      wordText(textStart(prefix), textLength(prefix), at, equals);
      fieldCount++;
      const end = wordEnd(equals + 1, COMMA);
      if (!readValue(equals + 1, beforeBlanks(equals + 1, end), field)) return LineFlaw.BadValue;
      at = end;
    }
    if (load<u8>(at) !== COMMA) break;
    at++;
  }
  return LineFlaw.None;
}

function endsField(end: usize): bool {
  return load<u8>(end) === COMMA || load<u8>(end) === SPACE || load<u8>(afterBlanks(end)) === NEWLINE;
}

// @inline
function readValue(start: usize, end: usize, to: usize): bool {
  if (start === end) return false;
  const first = load<u8>(start) | 0x20;
  if (first === 0x74 || first === 0x66) {
    store<f64>(to, first === 0x74 ? 1 : 0);
    return isBoolean(start, end - start);
  }
  const last = load<u8>(end - 1);
  const isWhole = last === 0x69 || last === 0x75;
  if (!readFloat(start, end - <usize>isWhole, isWhole)) return false;
  store<f64>(to, float);
  return true;
}

/** t, f, true or false, in any case. */
function isBoolean(start: usize, length: usize): bool {
  const word = load<u32>(start) | 0x20202020;
  if (length === 5) return word === 0x736c6166 && (load<u8>(start, 4) | 0x20) === 0x65;
  return length === 1 || (length === 4 && word === 0x65757274);
}

function readTime(unitNs: i64, nowMs: i64): LineFlaw {
  at = afterBlanks(at);
  let time: i64 = 0;
  if (load<u8>(at) !== NEWLINE) {
    const end = wordEnd(at, COMMA);
    if (!readInteger(at, beforeBlanks(at, end)) || load<u8>(afterBlanks(end)) !== NEWLINE) return LineFlaw.BadTime;
    time = integer;
  }
  const unit = unitNs === 0 && time !== 0 ? likelyUnit(time) : unitNs;
  const unitMs = max<i64>(unit / 1_000_000, 1);
  if (time === 0) timeMs = nowMs > MAX_MS ? nowMs : nowMs - (nowMs % unitMs);
  else if (unit < 1_000_000) timeMs = time / (1_000_000 / unit);
  else if (abs(time) > MAX_MS / unitMs) return LineFlaw.TimeOutOfRange;
  else timeMs = time * unitMs;
  return LineFlaw.None;
}

/** As vmagent guesses it: right for any date from 1974 on. */
function likelyUnit(time: i64): i64 {
  if (time >= 100_000_000_000_000_000) return 1;
  if (time >= 100_000_000_000_000) return 1000;
  return time >= 100_000_000_000 ? 1_000_000 : 1_000_000_000;
}

function addFields(): void {
  const name = labelAt(labels, labelPosition(labels, labelCount, NAME_LABEL));
  let field = fields;
  for (let i: u32 = 0; i < fieldCount; i++) {
    name.value = field + 8;
    addSample(labels, labelCount, load<u64>(field), timeMs, 0, 0);
    field = (textStart(name.value) + textLength(name.value) + 7) & ~7;
  }
}
