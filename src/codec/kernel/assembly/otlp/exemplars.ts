// A point's exemplars, as fields of a 2.0 series.
import { allocate } from "../arena";
import { addSymbol } from "../batch/build";
import { EXEMPLAR_TIME, EXEMPLAR_VALUE, exemplarTag, LABELS } from "../fields";
import { READER_SIZE, Reader } from "../protobuf";
import { allocateText, Text, textLength, textStart } from "../text";
import { putVarint } from "../varint";
import { closeField, openField, putNumber } from "../write/put";
import { Attributes } from "./attributes";
import { AS_INT, EXEMPLAR_ATTRIBUTE, EXEMPLAR_DOUBLE, EXEMPLAR_NANOS, SPAN_ID, TRACE_ID } from "./fields";
import { PointFlaw } from "./flaw";
import { LabelList } from "./label-list";
import { SPAN_LABEL, TRACE_LABEL } from "./words";

/** OpenMetrics' bound on an exemplar's labels. Past it, only the ids are kept. */
const MAX_CHARACTERS: usize = 128;

const fields = changetype<Reader>(memory.data(READER_SIZE, 8));
let attributes = changetype<Attributes>(0);
let labels = changetype<LabelList>(0);

/** Its encoded field follows it. */
@unmanaged
class Exemplar {
  value: f64;
  size: usize;
  next: usize;
}

const EXEMPLAR_SIZE: usize = 16;

/** Those that wait for a series, in the order in which they came. */
let first: usize = 0;
let last: usize = 0;

export function openExemplars(): void {
  attributes = Attributes.create();
  labels = LabelList.create();
}

// @inline
export function clearExemplars(): void {
  first = 0;
}

/** Adds the exemplar that `outer` stands on to those that wait. One without a time gets `pointMs`. */
export function readExemplar(outer: Reader, pointMs: i64): PointFlaw {
  let value: f64 = 0;
  let hasValue = false;
  let timeMs = pointMs;
  attributes.begin();
  labels.count = 0;
  for (fields.enter(outer); fields.next(); ) {
    const tag = fields.tag;
    if (tag === EXEMPLAR_ATTRIBUTE) attributes.add(fields);
    else if (tag === EXEMPLAR_NANOS && fields.value !== 0) timeMs = <i64>fields.value / 1_000_000;
    else if (tag === TRACE_ID) addId(TRACE_LABEL);
    else if (tag === SPAN_ID) addId(SPAN_LABEL);
    else if (tag === EXEMPLAR_DOUBLE || tag === AS_INT) {
      value = tag === AS_INT ? <f64>(<i64>fields.value) : reinterpret<f64>(fields.value);
      hasValue = true;
    }
  }
  if (!hasValue || attributes.flaw !== PointFlaw.None) return PointFlaw.BadExemplar;
  addAttributes();
  enqueue(value, timeMs);
  return PointFlaw.None;
}

/** An id of zeros means none. */
function addId(name: Text): void {
  const length = fields.at - fields.content;
  const text = allocateText(2 * length);
  let bits: u32 = 0;
  for (let i: usize = 0; i < 2 * length; i++) {
    const digit = (<u32>load<u8>(fields.content + (i >> 1)) >> (i & 1 ? 0 : 4)) & 15;
    store<u8>(textStart(text) + i, digit + (digit < 10 ? 0x30 : 0x57));
    bits |= digit;
  }
  if (bits !== 0) labels.set(name, text);
}

function addAttributes(): void {
  let total: usize = 0;
  for (let i: u32 = 0; i < labels.count; i++) total += characters(labels.at(i).name) + characters(labels.at(i).value);
  for (let i: u32 = 0; i < attributes.count; i++) {
    total += characters(attributes.at(i).key) + characters(attributes.at(i).value);
  }
  for (let i: u32 = 0; total <= MAX_CHARACTERS && i < attributes.count; i++) {
    const attribute = attributes.at(i);
    if (textLength(attribute.key) > 0 && !labels.find(attribute.key)) labels.set(attribute.key, attribute.value);
  }
  labels.removeEmpty();
}

function characters(text: Text): usize {
  const start = textStart(text);
  let count: usize = 0;
  for (let i: usize = 0, n = textLength(text); i < n; i++) count += <usize>((load<u8>(start + i) & 0xc0) !== 0x80);
  return count;
}

function enqueue(value: f64, timeMs: i64): void {
  const record = allocate(EXEMPLAR_SIZE + 32 + 8 * <usize>labels.count);
  const content = openField(record + EXEMPLAR_SIZE, exemplarTag(2));
  let to = content;
  if (labels.count > 0) {
    const references = openField(to, LABELS);
    to = references;
    for (let i: u32 = 0; i < labels.count; i++) {
      to = putVarint(to, addSymbol(labels.at(i).name));
      to = putVarint(to, addSymbol(labels.at(i).value));
    }
    to = closeField(references, to);
  }
  store<u8>(to, EXEMPLAR_VALUE);
  store<f64>(to, value, 1);
  const exemplar = changetype<Exemplar>(record);
  exemplar.size = closeField(content, putNumber(to + 9, EXEMPLAR_TIME, <u64>timeMs)) - record - EXEMPLAR_SIZE;
  exemplar.value = value;
  exemplar.next = 0;
  if (first === 0) first = record;
  else changetype<Exemplar>(last).next = record;
  last = record;
}

/** What `putExemplars` would write. */
// @inline
export function exemplarsSize(bound: f64): usize {
  let size: usize = 0;
  for (let at = first; at !== 0 && !(changetype<Exemplar>(at).value > bound); at = changetype<Exemplar>(at).next) {
    size += changetype<Exemplar>(at).size;
  }
  return size;
}

/** Takes those that wait, up to the first that is over `bound`: Prometheus expects them in the order of their values. */
export function putExemplars(out: usize, bound: f64): usize {
  let to = out;
  for (; first !== 0 && !(changetype<Exemplar>(first).value > bound); first = changetype<Exemplar>(first).next) {
    memory.copy(to, first + EXEMPLAR_SIZE, changetype<Exemplar>(first).size);
    to += changetype<Exemplar>(first).size;
  }
  return to;
}
