// Exponential histograms, and explicit ones if asked, as native histograms. Each is written at the top of the arena.
import { arenaTop, ensureRoom, setArenaTop } from "../arena";
import {
  COUNT_INT,
  CUSTOM_BOUND,
  HISTOGRAM_TIME,
  NEGATIVE_DELTA,
  NEGATIVE_SPAN,
  POSITIVE_DELTA,
  POSITIVE_SPAN,
  SCHEMA,
  SPAN_LENGTH,
  SPAN_OFFSET,
  SUM,
  V2_HISTOGRAM,
  V2_HISTOGRAM_START,
  ZERO_COUNT_INT,
  ZERO_THRESHOLD,
} from "../fields";
import { NUMBERS_SIZE, Numbers, packed, READER_SIZE, Reader } from "../protobuf";
import { putVarint, putVarint64, unzigzag } from "../varint";
import { closeField, openField, putNumber } from "../write/put";
import {
  BUCKET_COUNT,
  BUCKETS_COUNT,
  BUCKETS_OFFSET,
  EXPLICIT_BOUND,
  NEGATIVE,
  POSITIVE,
  SCALE,
  ZERO_COUNT,
} from "./fields";
import { PointFlaw } from "./flaw";
import { labels, nameLabel } from "./labels";
import { addEncoded, bitsOf, metric, point, STALE_MARKER, tailSize } from "./point";

const MIN_SCHEMA = -4;
const MAX_SCHEMA = 8;
const CUSTOM_BUCKETS_SCHEMA = -53;
/** Prometheus gives every histogram this one, whatever the point says. */
const ZERO_WIDTH: f64 = 1e-128;
/** A longer run of empty buckets starts a new span. */
const MAX_GAP = 2;
/** More than is ever written between two calls of `makeRoom`. */
const STEP_ROOM: usize = 128;

const fields = changetype<Reader>(memory.data(READER_SIZE, 8));
const inner = changetype<Reader>(memory.data(READER_SIZE, 8));
const numbers = changetype<Numbers>(memory.data(NUMBERS_SIZE, 8));

let out: usize = 0;

export function addExponential(outer: Reader): PointFlaw {
  let scale = 0;
  let zeroCount: u64 = 0;
  for (fields.enter(outer); fields.next(); ) {
    if (fields.tag === SCALE) scale = <i32>unzigzag(<u64>(<u32>fields.value));
    else if (fields.tag === ZERO_COUNT) zeroCount = fields.value;
  }
  if (scale < MIN_SCHEMA) return PointFlaw.ScaleTooLow;
  const content = begin(min(scale, MAX_SCHEMA));
  putDouble(ZERO_THRESHOLD, bitsOf(ZERO_WIDTH));
  putCount(ZERO_COUNT_INT, zeroCount);
  const shift = min(max(scale - MAX_SCHEMA, 0), 31);
  putSide(outer, NEGATIVE, shift, NEGATIVE_SPAN, NEGATIVE_DELTA);
  putSide(outer, POSITIVE, shift, POSITIVE_SPAN, POSITIVE_DELTA);
  return finish(content);
}

export function addCustomBuckets(outer: Reader): PointFlaw {
  const content = begin(CUSTOM_BUCKETS_SCHEMA);
  putCount(ZERO_COUNT_INT, 0);
  putBuckets(outer.content, outer.at, BUCKET_COUNT, -1, 0, POSITIVE_SPAN, POSITIVE_DELTA);
  numbers.open(outer.content, outer.at, EXPLICIT_BOUND);
  if (!numbers.next()) return finish(content);
  const bounds = putVarint(out, packed(CUSTOM_BOUND)) + 1;
  out = bounds;
  do {
    makeRoom();
    store<u64>(out, numbers.value);
    out += 8;
  } while (numbers.next());
  out = closeField(bounds, out);
  return finish(content);
}

function begin(schema: i32): usize {
  out = arenaTop();
  makeRoom();
  const content = openField(out, V2_HISTOGRAM);
  out = content;
  putCount(COUNT_INT, point.isStale ? STALE_MARKER : point.value);
  putDouble(SUM, point.isStale ? STALE_MARKER : point.sum);
  out = putNumber(out, SCHEMA, zigzag(schema));
  return content;
}

function finish(content: usize): PointFlaw {
  const tail = tailSize(f64.POSITIVE_INFINITY);
  ensureRoom(out, STEP_ROOM + tail);
  out = putNumber(out, HISTOGRAM_TIME, <u64>point.timeMs);
  if (point.startMs !== 0) out = putVarint64(putVarint(out, V2_HISTOGRAM_START), <u64>point.startMs);
  const start = arenaTop();
  const end = closeField(content, out);
  setArenaTop(end + tail);
  nameLabel.value = metric.name;
  return addEncoded(labels, start, end, f64.POSITIVE_INFINITY);
}

function putSide(outer: Reader, side: u32, shift: i32, spanTag: u32, deltaTag: u32): void {
  let start: usize = 0;
  let end: usize = 0;
  for (fields.enter(outer); fields.next(); ) {
    if (fields.tag !== side) continue;
    start = fields.content;
    end = fields.at;
  }
  let offset = 0;
  for (inner.open(start, end); inner.next(); ) {
    if (inner.tag === BUCKETS_OFFSET) offset = <i32>unzigzag(<u64>(<u32>inner.value));
  }
  putBuckets(start, end, BUCKETS_COUNT, offset, shift, spanTag, deltaTag);
}

/** Spans and deltas are fields of their own, so the buckets are walked once for each. */
function putBuckets(start: usize, end: usize, tag: u32, offset: i32, shift: i32, spanTag: u32, deltaTag: u32): void {
  makeRoom();
  numbers.open(start, end, tag);
  if (!walkBuckets(offset, shift, spanTag, tag === BUCKET_COUNT)) return;
  const deltas = openField(out, packed(deltaTag));
  out = deltas;
  numbers.open(start, end, tag);
  walkBuckets(offset, shift, 0, tag === BUCKET_COUNT);
  out = closeField(deltas, out);
}

let spanOffset = 0;
let spanLength: u32 = 0;
let lastCount: i64 = 0;

/**
 * Writes the spans, or with no `spanTag` the deltas. OTLP's bucket n is Prometheus's n + 1, and 2^`shift` of them are
 * merged. Like Prometheus, it may put a merged bucket's first count one bucket low when an empty bucket precedes it.
 * Returns false if there are no buckets.
 */
function walkBuckets(offset: i32, shift: i32, spanTag: u32, skipsLeadingZeros: bool): bool {
  let source = offset;
  while (true) {
    if (!numbers.next()) return false;
    if (!skipsLeadingZeros || numbers.value !== 0) break;
    source++;
  }
  let unwritten = (source >> shift) + 1;
  let count = <i64>numbers.value;
  spanOffset = unwritten;
  spanLength = 0;
  lastCount = 0;
  while (numbers.next()) {
    const index = (++source >> shift) + 1;
    if (index !== unwritten && count !== 0) {
      putBucket(index - 1 - unwritten, count, spanTag);
      unwritten = index;
      count = 0;
    }
    count += <i64>numbers.value;
  }
  putBucket((source >> shift) + 1 - unwritten, count, spanTag);
  if (spanTag !== 0) putSpan(spanTag);
  return true;
}

/** Writes a bucket that follows `gap` empty ones. */
function putBucket(gap: i32, count: i64, spanTag: u32): void {
  makeRoom();
  if (gap > MAX_GAP) {
    if (spanTag !== 0) putSpan(spanTag);
    spanOffset = gap;
    spanLength = 0;
  }
  for (let zeros = gap > MAX_GAP ? 0 : max(gap, 0); zeros >= 0; zeros--) {
    const next = zeros > 0 ? 0 : count;
    if (spanTag === 0) out = putVarint64(out, zigzag(next - lastCount));
    lastCount = next;
    spanLength++;
  }
}

function putSpan(tag: u32): void {
  const content = openField(out, tag);
  out = closeField(content, putNumber(putNumber(content, SPAN_OFFSET, zigzag(spanOffset)), SPAN_LENGTH, spanLength));
}

/** Even a zero, since the field says that the histogram's counts are integers. */
function putCount(tag: u32, count: u64): void {
  store<u8>(out, tag);
  out = putVarint64(out + 1, count);
}

function putDouble(tag: u32, bits: u64): void {
  if (bits === 0) return;
  store<u8>(out, tag);
  store<u64>(out, bits, 1);
  out += 9;
}

// @inline
function makeRoom(): void {
  ensureRoom(out, STEP_ROOM);
}

// @inline
function zigzag(value: i64): u64 {
  return <u64>((value << 1) ^ (value >> 63));
}
