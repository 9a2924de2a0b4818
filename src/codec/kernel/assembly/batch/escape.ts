// Writes `_` for each character of a name that Prometheus 2 does not allow there.
import { allocate } from "../arena";
import { allocateText, EMPTY_TEXT, equalTexts, isNameLabel, Text, textLength, textStart } from "../text";
import { entryAt, numberOf, openTable } from "../write/text-table";
import { addRelabelled, addSeries, beginDerived, finishDerived } from "./derive";
import { labelPosition, setLabel } from "./labels";
import { Batch, FAMILY_SIZE, LABEL_SIZE, labelAt, Series } from "./layout";

const UNDERSCORE: u32 = 0x5f;
const COLON: u32 = 0x3a;
const SEMICOLON: u8 = 0x3b;

/** The series of a metric follow one another, so its name is escaped once. */
let lastMetric: Text = 0;
let lastEscaped: Text = 0;

/** Escapes metric names, label names and the names in 1.0 metadata. */
export function escapeNames(source: Batch): Batch {
  const derived = beginDerived(source);
  let scratch: usize = 0;
  let room: u32 = 0;
  lastMetric = EMPTY_TEXT;
  lastEscaped = EMPTY_TEXT;
  openTable();
  for (let i: u32 = 0; i < source.seriesCount; i++) {
    const series = source.seriesAt(i);
    if (hasOnlyPlainNames(series)) {
      addSeries(derived, series);
      continue;
    }
    if (room < <u32>series.labelCount) {
      room = 2 * <u32>series.labelCount;
      scratch = allocate(<usize>room * LABEL_SIZE);
    }
    addRelabelled(derived, series, scratch, escapeLabels(series, scratch));
  }
  escapeFamilies(derived);
  return finishDerived(derived, source);
}

function hasOnlyPlainNames(series: Series): bool {
  for (let i: u32 = 0; i < <u32>series.labelCount; i++) {
    const label = labelAt(series.labels, i);
    if (isNameLabel(label.name) ? !isPlain(label.value, true) : !isPlain(label.name, false)) return false;
  }
  return true;
}

/** Labels that get the same name become one, with their values joined by `;` as OpenTelemetry's translation has it. */
function escapeLabels(series: Series, out: usize): u32 {
  let count: u32 = 0;
  for (let i: u32 = 0; i < <u32>series.labelCount; i++) {
    const label = labelAt(series.labels, i);
    const name = labelName(label.name);
    const position = labelPosition(out, count, name);
    const isTaken = position < count && equalTexts(labelAt(out, position).name, name);
    const value = isTaken ? joined(labelAt(out, position).value, label.value) : label.value;
    count = setLabel(out, count, name, isNameLabel(name) ? metricName(value) : value);
  }
  return count;
}

function escapeFamilies(batch: Batch): void {
  const size = <usize>batch.familyCount * FAMILY_SIZE;
  const copy = allocate(size);
  memory.copy(copy, batch.families, size);
  batch.families = copy;
  for (let i: u32 = 0; i < batch.familyCount; i++) {
    const family = batch.familyAt(i);
    if (isPlain(family.name, true)) continue;
    family.name = escaped(family.name, true);
    batch.changed = true;
  }
}

function labelName(name: Text): Text {
  if (isPlain(name, false)) return name;
  const entry = entryAt(numberOf(name));
  if (entry.note === 0) entry.note = escaped(name, false);
  return entry.note;
}

function metricName(name: Text): Text {
  if (!equalTexts(name, lastMetric)) {
    lastMetric = name;
    lastEscaped = isPlain(name, true) ? name : escaped(name, true);
  }
  return lastEscaped;
}

// @inline
function isAllowed(byte: u32, isFirst: bool, ofMetric: bool): bool {
  if ((byte | 0x20) - 0x61 < 26 || byte === UNDERSCORE) return true;
  return byte === COLON ? ofMetric : !isFirst && byte - 0x30 < 10;
}

function isPlain(name: Text, ofMetric: bool): bool {
  const start = textStart(name);
  for (let at = start, end = start + textLength(name); at < end; at++) {
    if (!isAllowed(load<u8>(at), at === start, ofMetric)) return false;
  }
  return true;
}

/** One `_` for a character, however many bytes it has. */
function escaped(name: Text, ofMetric: bool): Text {
  const start = textStart(name);
  const end = start + textLength(name);
  let characters: usize = 0;
  for (let at = start; at < end; at++) characters += <usize>startsCharacter(at);
  const text = allocateText(characters);
  for (let at = start, to = textStart(text); at < end; at++) {
    const byte = <u32>load<u8>(at);
    if (startsCharacter(at)) store<u8>(to++, isAllowed(byte, at === start, ofMetric) ? byte : UNDERSCORE);
  }
  return text;
}

// @inline
function startsCharacter(at: usize): bool {
  return (load<u8>(at) & 0xc0) !== 0x80;
}

function joined(first: Text, second: Text): Text {
  const text = allocateText(textLength(first) + 1 + textLength(second));
  const middle = textStart(text) + textLength(first);
  memory.copy(textStart(text), textStart(first), textLength(first));
  store<u8>(middle, SEMICOLON);
  memory.copy(middle + 1, textStart(second), textLength(second));
  return text;
}
