// 1.0 has no custom buckets, so such a histogram becomes the `_bucket`, `_sum` and `_count` series of a classic one.
import { labelPosition } from "../batch/labels";
import { Batch, labelAt, Series } from "../batch/layout";
import { copyWide } from "../bytes";
import {
  CUSTOM_BOUND,
  LABEL_NAME,
  LABEL_VALUE,
  LABELS,
  POSITIVE_COUNT,
  POSITIVE_DELTA,
  POSITIVE_SPAN,
  SAMPLE,
  SAMPLE_TIME,
  SAMPLE_VALUE,
  V1_SERIES,
  V2_HISTOGRAM,
} from "../fields";
import { NUMBERS_SIZE, Numbers, READER_SIZE, Reader } from "../protobuf";
import { histogram, readHistogram, readSpan, span } from "../read/histogram";
import { equalTexts, isNameLabel, NAME_LABEL, Text, textLength, textStart } from "../text";
import { unzigzag } from "../varint";
import { losses } from "./losses";
import { commit, reserve } from "./output";
import { admit } from "./payload";
import { EXEMPLARS, putPoints } from "./points";
import { closeField, openField, putLabel, putNumber, putText } from "./put";
import { BUCKET, COUNT, SUM } from "./suffix";

/** Writes the bound as a `Text` of under 32 bytes, as Prometheus spells an `le`. */
export declare function spellBound(bound: f64, text: Text): void;

const STALE_MARKER: u64 = 0x7ff0000000000002;
/** The most that a suffix, an `le` label, a sample and their framing add to the labels. */
const EXTRA_SIZE: usize = 96;
const LE: Text = memory.data<u8>([2, 0x6c, 0x65]);
const BOUND: Text = memory.data(32);

const fields = changetype<Reader>(memory.data(READER_SIZE, 8));
const spans = changetype<Reader>(memory.data(READER_SIZE, 8));
const bounds = changetype<Numbers>(memory.data(NUMBERS_SIZE, 8));
const counts = changetype<Numbers>(memory.data(NUMBERS_SIZE, 8));

/** How many histograms `writeClassic` left to its caller. */
export let otherHistograms: u32 = 0;

/** Writes the custom-bucket histograms of a 2.0 series. Its exemplars go with the first `+Inf` bucket. */
export function writeClassic(batch: Batch, series: Series, labelsSize: usize): void {
  let withExemplars = series.points.exemplars > 0;
  otherHistograms = 0;
  fields.open(series.points.start, series.points.end);
  while (fields.next()) {
    if (fields.tag !== V2_HISTOGRAM) continue;
    readHistogram(fields, 2);
    if (!histogram.customBuckets) {
      otherHistograms++;
      continue;
    }
    losses.customBucketHistograms++;
    writeBuckets(batch, series, labelsSize);
    writePart(batch, series, labelsSize, SUM, histogram.sum, false);
    writePart(batch, series, labelsSize, COUNT, bitsOf(histogram.count), false);
    spellBound(f64.POSITIVE_INFINITY, BOUND);
    writePart(batch, series, labelsSize, BUCKET, bitsOf(histogram.count), withExemplars);
    withExemplars = false;
  }
}

/** Every bucket but the last. The spans were checked against the counts and the bounds when the request was read. */
function writeBuckets(batch: Batch, series: Series, labelsSize: usize): void {
  bounds.open(fields.content, fields.at, CUSTOM_BOUND);
  counts.open(fields.content, fields.at, histogram.isFloat ? POSITIVE_COUNT : POSITIVE_DELTA);
  spans.enter(fields);
  span.offset = 0;
  span.length = 0;
  let bucket: i64 = 0;
  let below: f64 = 0;
  while (bounds.next()) {
    if (isFilled() && counts.next()) {
      bucket += unzigzag(counts.value);
      below += histogram.isFloat ? reinterpret<f64>(counts.value) : <f64>bucket;
    }
    spellBound(reinterpret<f64>(bounds.value), BOUND);
    writePart(batch, series, labelsSize, BUCKET, bitsOf(below), false);
  }
}

/** Moves on by one bucket, using `span` up. */
function isFilled(): bool {
  while (span.offset === 0 && span.length === 0) {
    if (!spans.next()) return false;
    if (spans.tag === POSITIVE_SPAN) readSpan(spans);
  }
  const filled = span.offset === 0;
  if (filled) span.length--;
  else span.offset--;
  return filled;
}

function bitsOf(value: f64): u64 {
  return histogram.sum === STALE_MARKER ? STALE_MARKER : reinterpret<u64>(value);
}

/** Writing exemplars overwrites `histogram` and `span`. */
function writePart(
  batch: Batch,
  series: Series,
  labelsSize: usize,
  suffix: Text,
  bits: u64,
  withExemplars: bool,
): void {
  const size = labelsSize + EXTRA_SIZE + (withExemplars ? <usize>series.points.size : 0);
  admit(size, 1, histogram.time);
  const content = openField(reserve(size), V1_SERIES);
  let to = putSample(putLabels(content, series, suffix), bits);
  if (withExemplars) to = putPoints(to, batch, series.points, EXEMPLARS);
  commit(closeField(content, to));
}

function putLabels(out: usize, series: Series, suffix: Text): usize {
  const count = <u32>series.labelCount;
  const boundPosition = suffix === BUCKET ? labelPosition(series.labels, count, LE) : u32.MAX_VALUE;
  let to = out;
  for (let i: u32 = 0; i < count; i++) {
    const label = labelAt(series.labels, i);
    if (i === boundPosition) to = putLabel(to, LE, BOUND);
    if (isNameLabel(label.name)) to = putName(to, label.value, suffix);
    else if (i !== boundPosition || !equalTexts(label.name, LE)) to = putLabel(to, label.name, label.value);
  }
  return boundPosition === count ? putLabel(to, LE, BOUND) : to;
}

function putName(out: usize, stem: Text, suffix: Text): usize {
  const label = openField(out, LABELS);
  const value = openField(putText(label, LABEL_NAME, NAME_LABEL), LABEL_VALUE);
  const end = copyWide(copyWide(value, textStart(stem), textLength(stem)), textStart(suffix), textLength(suffix));
  return closeField(label, closeField(value, end));
}

function putSample(out: usize, bits: u64): usize {
  const content = openField(out, SAMPLE);
  store<u8>(content, SAMPLE_VALUE);
  store<u64>(content, bits, 1);
  return closeField(content, putNumber(content + 9, SAMPLE_TIME, <u64>histogram.time));
}
