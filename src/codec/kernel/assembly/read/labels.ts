// Indexes the labels of one series. The plain readers take what real senders write, and give up on anything else.
import { sortLabels } from "../batch/labels";
import { Batch, LABEL_SIZE, labelAt } from "../batch/layout";
import { commonPrefix16 } from "../bytes";
import { Fault, fail } from "../fault";
import { LABEL_NAME, LABEL_VALUE, LABELS } from "../fields";
import { compareBytes, compareTexts, EMPTY_TEXT, isUtf8Text, Text, textLength } from "../text";
import { isUtf8 } from "../utf8";
import { labelReader } from "./label-reader";
import { Flaw, flaw, noteFlaw } from "./refusal";

/** The tags and lengths of a short label in 1.0. */
const LABEL_FRAMING: usize = 6;

export let maxLabels: u32 = 0;
/** How many more bytes the labels of a 2.0 request may take when written out. */
let allowance: i64 = 0;

/** Of the series last read. */
export let labelCount: u32 = 0;
export let labelsRepaired = false;

export function limitLabels(perSeries: u32, writtenOut: u32): void {
  maxLabels = perSeries;
  allowance = <i64>writtenOut;
}

// @inline
function charge(bytes: u64): void {
  allowance -= <i64>bytes;
  if (allowance < 0) fail(Fault.SymbolsTooLarge, 0);
}

/** Reads sorted labels of 1.0 with short names for as long as they last. Returns the address after them, or 0. */
// @inline
export function readPlainLabels(start: usize, end: usize, labels: usize): usize {
  const full = labels + <usize>maxLabels * LABEL_SIZE;
  let at = start;
  let unchecked = start;
  let to = labels;
  let previous = EMPTY_TEXT;
  let previousLength: usize = 0;
  while (at < end && <u32>load<u8>(at) === LABELS) {
    let name = at + 3;
    let size = <usize>load<u8>(at, 1);
    if (size >= 0x80) {
      size = longLabelSize(at, end);
      // Its lengths are not ASCII, so it was checked by itself.
      if (size === 0 || !isUtf8(unchecked, at)) return 0;
      unchecked = name + size;
      name++;
    } else if (!isShortLabel(at + 2, size)) return 0;
    at = name - 1 + size;
    const nameLength = <usize>load<u8>(name);
    if (at > end || to === full || !precedes(previous + 1, previousLength, name + 1, nameLength)) return 0;
    store<u32>(to, name);
    store<u32>(to, name + nameLength + 2, 4);
    to += LABEL_SIZE;
    previous = name;
    previousLength = nameLength;
  }
  labelCount = <u32>((to - labels) / LABEL_SIZE);
  labelsRepaired = false;
  // Tags and short lengths are ASCII, so no character can reach from one text into the next.
  return isUtf8(unchecked, at) ? at : 0;
}

/** Whether `size` bytes are a name and then a value that is not empty. */
// @inline
function isShortLabel(content: usize, size: usize): bool {
  const nameLength = <usize>load<u8>(content, 1);
  const valueLength = size - nameLength - 4;
  if (<u32>load<u8>(content) !== LABEL_NAME || <isize>valueLength <= 0) return false;
  return <u32>load<u16>(content + nameLength, 2) === (LABEL_VALUE | ((<u32>valueLength) << 8));
}

/** The size of the content of a sound label whose length takes two bytes, or 0. */
function longLabelSize(field: usize, end: usize): usize {
  const content = field + 3;
  const size = twoByteLength(field + 1);
  const name = content + 1;
  const value = name + <usize>load<u8>(name) + 2;
  if (size < 0x80 || content + size > end || <u32>load<u8>(content) !== LABEL_NAME || load<i8>(name) < 0) return 0;
  const valueEnd = load<i8>(value) > 0 ? value + 1 + <usize>load<u8>(value) : value + 2 + twoByteLength(value);
  if (<u32>load<u8>(value - 1) !== LABEL_VALUE || valueEnd !== content + size || valueEnd === value + 2) return 0;
  return isUtf8Text(name) && isUtf8Text(value) ? size : 0;
}

/** 0 unless the varint takes two bytes. */
function twoByteLength(at: usize): usize {
  const bytes = <usize>load<u16>(at);
  return (bytes & 0x8080) === 0x80 ? (bytes & 0x7f) | ((bytes >> 8) << 7) : 0;
}

// @inline
function precedes(a: usize, aLength: usize, b: usize, bLength: usize): bool {
  const same = commonPrefix16(a, b);
  if (same === 16) return compareBytes(a, aLength, b, bLength) < 0;
  const byByte = load<u8>(a + same) < load<u8>(b + same);
  return select(byByte, aLength < bLength, same < min(aLength, bLength));
}

/** The same for 2.0: one short pack of references to sorted labels. */
// @inline
export function readPlainReferences(batch: Batch, start: usize, end: usize, labels: usize): usize {
  const head = <u32>load<u16>(start);
  const packEnd = start + 2 + <usize>(head >> 8);
  if ((head & 0x80ff) !== LABELS || packEnd > end) return 0;
  let at = start + 2;
  let to = labels;
  let previous = EMPTY_TEXT;
  let size: u64 = 0;
  while (at < packEnd) {
    const first = load<u32>(at);
    at += referenceSize(first);
    const second = load<u32>(at);
    at += referenceSize(second);
    const name = plainSymbol(batch, first);
    const value = plainSymbol(batch, second);
    if (name === 0 || value === 0) return 0;
    const nameLength = <usize>load<u8>(name);
    const valueLength = textLength(value);
    if (nameLength >= 0x80 || valueLength === 0) return 0;
    if (!precedes(previous + 1, <usize>load<u8>(previous), name + 1, nameLength)) return 0;
    store<u32>(to, name);
    store<u32>(to, value, 4);
    to += LABEL_SIZE;
    previous = name;
    size += <u64>(nameLength + valueLength + LABEL_FRAMING);
  }
  if (at !== packEnd) return 0;
  charge(size);
  labelCount = <u32>((to - labels) / LABEL_SIZE);
  labelsRepaired = false;
  return at;
}

/** Of the varint that `bytes` start with: 5 for any that is longer than 4. */
// @inline
function referenceSize(bytes: u32): usize {
  return <usize>(ctz(~bytes & 0x80808080) >> 3) + 1;
}

// @inline
function plainSymbol(batch: Batch, bytes: u32): Text {
  const ends = ~bytes & 0x80808080;
  const own = bytes & (ends ^ (ends - 1));
  const reference = (own & 0x7f) | ((own >> 1) & 0x3f80) | ((own >> 2) & 0x1fc000) | (own & 0xff800000);
  return reference < batch.symbolCount ? batch.symbolAt(reference) : 0;
}

/** Reads any labels, sorts them and removes the empty ones. */
export function readAnyLabels(batch: Batch, start: usize, end: usize, labels: usize): void {
  labelCount = 0;
  labelsRepaired = false;
  labelReader.open(batch, start, end);
  while (labelReader.next()) {
    checkLabel(batch);
    if (labelCount === maxLabels) continue;
    const label = labelAt(labels, labelCount++);
    label.name = labelReader.name;
    label.value = labelReader.value;
  }
  if (labelReader.count > maxLabels) noteFlaw(Flaw.TooManyLabels, labelReader.count);
  if (flaw === Flaw.None) repair(labels);
}

/** Checks the label that `labelReader` stands on. Returns at least what it takes in 1.0. */
export function checkLabel(batch: Batch): usize {
  const size = textLength(labelReader.name) + textLength(labelReader.value) + LABEL_FRAMING;
  if (batch.version === 2) charge(size);
  else if (!isUtf8Text(labelReader.name) || !isUtf8Text(labelReader.value)) noteFlaw(Flaw.NotUtf8);
  return size < 0x80 ? size : size + 12;
}

function repair(labels: usize): void {
  if (!isSorted(labels)) {
    labelsRepaired = true;
    const repeated = sortLabels(labels, labelCount);
    if (repeated !== 0) noteFlaw(Flaw.RepeatedLabel, <u32>repeated);
  }
  let kept: u32 = 0;
  for (let i: u32 = 0; i < labelCount; i++) {
    const label = labelAt(labels, i);
    if (textLength(label.value) === 0) continue;
    if (textLength(label.name) === 0) noteFlaw(Flaw.EmptyLabelName);
    store<u64>(changetype<usize>(labelAt(labels, kept++)), load<u64>(changetype<usize>(label)));
  }
  if (kept < labelCount) labelsRepaired = true;
  labelCount = kept;
}

function isSorted(labels: usize): bool {
  for (let i: u32 = 1; i < labelCount; i++) {
    if (compareTexts(labelAt(labels, i - 1).name, labelAt(labels, i).name) >= 0) return false;
  }
  return true;
}
