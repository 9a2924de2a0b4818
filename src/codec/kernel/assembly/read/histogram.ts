import {
  COUNT_FLOAT,
  COUNT_INT,
  CUSTOM_BOUND,
  HISTOGRAM_FIELDS,
  HISTOGRAM_TIME,
  NEGATIVE_COUNT,
  NEGATIVE_DELTA,
  NEGATIVE_SPAN,
  POSITIVE_COUNT,
  POSITIVE_DELTA,
  POSITIVE_SPAN,
  RESET_HINT,
  SCHEMA,
  SPAN_FIELDS,
  SPAN_LENGTH,
  SPAN_OFFSET,
  SUM,
  V2_HISTOGRAM_START,
  ZERO_COUNT_FLOAT,
  ZERO_COUNT_INT,
  ZERO_THRESHOLD,
} from "../fields";
import { NUMBERS_SIZE, Numbers, packed, READER_SIZE, Reader } from "../protobuf";
import { unzigzag } from "../varint";
import { Flaw, noteFlaw } from "./refusal";

const CUSTOM_BUCKETS_SCHEMA = -53;

const fields = changetype<Reader>(memory.data(READER_SIZE, 8));
const inner = changetype<Reader>(memory.data(READER_SIZE, 8));
const numbers = changetype<Numbers>(memory.data(NUMBERS_SIZE, 8));

@unmanaged
class Histogram {
  time: i64;
  count: f64;
  /** As bits, since it may be the stale marker. */
  sum: u64;
  isFloat: bool;
  customBuckets: bool;
  hasStart: bool;
}

@unmanaged
class Span {
  offset: i32;
  length: u32;
}

const HISTOGRAM_SIZE = 32;
/** The one last read. */
export const histogram = changetype<Histogram>(memory.data(HISTOGRAM_SIZE, 8));
export const span = changetype<Span>(memory.data(8, 4));

/** Checks the framing of the histogram that `outer` stands on, and fills `histogram`. */
export function readHistogram(outer: Reader, version: u32): void {
  memory.fill(changetype<usize>(histogram), 0, HISTOGRAM_SIZE);
  fields.enter(outer);
  while (fields.next()) {
    const tag = fields.tag;
    if (tag === HISTOGRAM_TIME) histogram.time = <i64>fields.value;
    else if (tag === COUNT_INT || tag === COUNT_FLOAT) readCount();
    else if (tag === SUM) histogram.sum = fields.value;
    else if (tag === SCHEMA) histogram.customBuckets = signed32(fields.value) === CUSTOM_BUCKETS_SCHEMA;
    else if (tag === POSITIVE_SPAN || tag === NEGATIVE_SPAN) readSpan(fields);
    else if (tag === V2_HISTOGRAM_START && version === 2) histogram.hasStart = fields.value !== 0;
    else if (!isOtherField(tag)) fields.skipUnknown(version === 1 ? HISTOGRAM_FIELDS : HISTOGRAM_FIELDS | (1 << 17));
  }
}

function readCount(): void {
  histogram.isFloat = fields.tag === COUNT_FLOAT;
  histogram.count = histogram.isFloat ? reinterpret<f64>(fields.value) : <f64>fields.value;
}

function isOtherField(tag: u32): bool {
  if (tag === ZERO_THRESHOLD || tag === ZERO_COUNT_INT || tag === ZERO_COUNT_FLOAT || tag === RESET_HINT) return true;
  if (isRepeated(POSITIVE_DELTA) || isRepeated(NEGATIVE_DELTA)) return true;
  return isRepeated(POSITIVE_COUNT) || isRepeated(NEGATIVE_COUNT) || isRepeated(CUSTOM_BOUND);
}

/** Whether the current field is the repeated number `tag`. A pack of them must hold whole numbers. */
function isRepeated(tag: u32): bool {
  if (fields.tag !== packed(tag)) return fields.tag === tag;
  inner.enter(fields).field = fields.field;
  while (inner.at < inner.end) inner.readValue(tag & 7);
  return true;
}

export function readSpan(outer: Reader): void {
  span.offset = 0;
  span.length = 0;
  inner.enter(outer);
  while (inner.next()) {
    if (inner.tag === SPAN_OFFSET) span.offset = signed32(inner.value);
    else if (inner.tag === SPAN_LENGTH) span.length = <u32>inner.value;
    else inner.skipUnknown(SPAN_FIELDS);
  }
}

function signed32(value: u64): i32 {
  return <i32>unzigzag(<u64>(<u32>value));
}

/** Custom buckets must fit their bounds, or they could not be turned into classic series. Call after `readHistogram`. */
export function checkCustomBuckets(outer: Reader): void {
  let unplaced: i64 = 0;
  numbers.open(outer.content, outer.at, histogram.isFloat ? POSITIVE_COUNT : POSITIVE_DELTA);
  while (numbers.next()) unplaced++;
  let reach: i64 = 0;
  fields.enter(outer);
  while (fields.next()) {
    if (fields.tag === NEGATIVE_SPAN) noteFlaw(Flaw.BrokenBuckets);
    if (fields.tag !== POSITIVE_SPAN) continue;
    readSpan(fields);
    if (span.offset < 0) noteFlaw(Flaw.BrokenBuckets);
    reach += <i64>span.offset + <i64>span.length;
    unplaced -= <i64>span.length;
  }
  if (unplaced !== 0 || reach > countBounds(outer) + 1) noteFlaw(Flaw.BrokenBuckets);
}

function countBounds(outer: Reader): i64 {
  let count: i64 = 0;
  let previous: f64 = 0;
  numbers.open(outer.content, outer.at, CUSTOM_BOUND);
  while (numbers.next()) {
    const bound = reinterpret<f64>(numbers.value);
    if (!(bound < f64.POSITIVE_INFINITY) || (count > 0 && bound <= previous)) noteFlaw(Flaw.BrokenBuckets);
    previous = bound;
    count++;
  }
  return count;
}
