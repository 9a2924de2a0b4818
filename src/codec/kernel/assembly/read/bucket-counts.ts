// What Prometheus asks of a native histogram's buckets before it stores one.
import {
  COUNT_INT,
  NEGATIVE_COUNT,
  NEGATIVE_DELTA,
  NEGATIVE_SPAN,
  POSITIVE_COUNT,
  POSITIVE_DELTA,
  POSITIVE_SPAN,
  ZERO_COUNT_INT,
} from "../fields";
import { NUMBERS_SIZE, Numbers, READER_SIZE, Reader } from "../protobuf";
import { unzigzag } from "../varint";
import { histogram, readSpan, span } from "./histogram";
import { Flaw, noteFlaw } from "./refusal";

const fields = changetype<Reader>(memory.data(READER_SIZE, 8));
const buckets = changetype<Numbers>(memory.data(NUMBERS_SIZE, 8));

/** Call after `readHistogram`. Counts that are floats are not added up, since they were rounded. */
export function checkBucketCounts(outer: Reader): void {
  let count: u64 = 0;
  let inZero: u64 = 0;
  let positive: u64 = 0;
  let negative: u64 = 0;
  fields.enter(outer);
  while (fields.next()) {
    if (fields.tag === COUNT_INT) count = fields.value;
    else if (fields.tag === ZERO_COUNT_INT) inZero = fields.value;
    else if (fields.tag === POSITIVE_SPAN) positive += spanLength();
    else if (fields.tag === NEGATIVE_SPAN) negative += spanLength();
  }
  const total =
    inZero +
    sumOfSide(outer, histogram.isFloat ? POSITIVE_COUNT : POSITIVE_DELTA, positive) +
    sumOfSide(outer, histogram.isFloat ? NEGATIVE_COUNT : NEGATIVE_DELTA, negative);
  if (histogram.isFloat) return;
  // An observation of NaN is counted, is in no bucket, and makes the sum NaN.
  if (Number.isNaN(reinterpret<f64>(histogram.sum)) ? total > count : total !== count) noteFlaw(Flaw.WrongCount);
}

function spanLength(): u64 {
  readSpan(fields);
  return span.length;
}

function sumOfSide(outer: Reader, tag: u32, spanned: u64): u64 {
  let found: u64 = 0;
  let bucket: i64 = 0;
  let total: u64 = 0;
  buckets.open(outer.content, outer.at, tag);
  for (; buckets.next(); found++) {
    if (!histogram.isFloat) bucket += unzigzag(buckets.value);
    if (histogram.isFloat ? reinterpret<f64>(buckets.value) < 0 : bucket < 0) noteFlaw(Flaw.NegativeBucket);
    total += <u64>bucket;
  }
  if (found !== spanned) noteFlaw(Flaw.WrongSpans);
  return total;
}
