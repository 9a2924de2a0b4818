// Checks and counts all of a series but its labels.
import { Batch, NO_TIME, Points } from "../batch/layout";
import {
  EXEMPLAR_FIELDS,
  EXEMPLAR_TIME,
  EXEMPLAR_VALUE,
  exemplarTag,
  histogramTag,
  LABELS,
  SAMPLE,
  SAMPLE_FIELDS,
  SAMPLE_TIME,
  SAMPLE_VALUE,
  V1_SERIES_FIELDS,
  V2_CREATED,
  V2_METADATA,
  V2_REFERENCE,
  V2_SAMPLE_START,
  V2_SERIES_FIELDS,
} from "../fields";
import { READER_SIZE, Reader } from "../protobuf";
import { EMPTY_TEXT, equalTexts, Text } from "../text";
import { checkBucketCounts } from "./bucket-counts";
import { checkCustomBuckets, histogram, readHistogram } from "./histogram";
import { labelReader } from "./label-reader";
import { checkLabel } from "./labels";
import { readMetadata } from "./metadata";
import { Flaw, flaw } from "./refusal";

/** By how much the framing of an exemplar may grow in the other version. */
const EXEMPLAR_GROWTH: u32 = 8;

const fields = changetype<Reader>(memory.data(READER_SIZE, 8));
const inner = changetype<Reader>(memory.data(READER_SIZE, 8));

/** Of the series last read. */
export let customBuckets = false;
export let labelsAmongPoints = false;

/** The series of a family follow one another, so their metadata is checked once. */
let soundMetadata: Text = 0;

let checksCounts = false;

/** On for what a sender posts. A payload that was stored without this check must still read whole. */
export function checkCounts(wanted: bool): void {
  checksCounts = wanted;
}

export function forgetMetadata(): void {
  soundMetadata = EMPTY_TEXT;
}

/** Fills `points`, but for `labelsSize`. */
// @inline
export function readPoints(batch: Batch, points: Points, start: usize, end: usize): void {
  points.start = start;
  points.end = end;
  points.size = <u32>(end - start);
  points.histograms = 0;
  points.exemplars = 0;
  points.metadata = 0;
  points.startTimestamps = 0;
  customBuckets = false;
  labelsAmongPoints = false;
  const at = readPlainSamples(points, start, end);
  points.plainEnd = at;
  if (at === end) return;
  const head = <usize>load<u16>(at);
  if (batch.version === 2 && (head & 0x80ff) === V2_METADATA && at + 2 + (head >> 8) === end) {
    noteMetadata(batch, points, at + 1);
  } else {
    readAnyPoints(batch, points, at, end);
  }
}

/** Reads samples that have a timestamp of up to 8 bytes, and at most a value before it. Returns where they end. */
// @inline
function readPlainSamples(points: Points, start: usize, end: usize): usize {
  let at = start;
  let count: u32 = 0;
  let newest = NO_TIME;
  while (at < end && <u32>load<u8>(at) === SAMPLE) {
    const next = at + 2 + <usize>load<u8>(at, 1);
    const time = at + select<usize>(11, 2, <u32>load<u8>(at, 2) === SAMPLE_VALUE);
    const bytes = load<u64>(time, 1);
    const ends = ~bytes & 0x8080808080808080;
    if (<u32>load<u8>(time) !== SAMPLE_TIME || ends === 0 || time + 2 + <usize>(ctz(ends) >> 3) !== next) break;
    if (next > end) break;
    newest = max(newest, <i64>joinSevens(bytes & (ends ^ (ends - 1))));
    count++;
    at = next;
  }
  points.samples = count;
  points.newest = newest;
  return at;
}

/** The value of a varint, given its bytes. */
// @inline
function joinSevens(bytes: u64): u64 {
  const pairs = (bytes & 0x007f007f007f007f) | ((bytes & 0x7f007f007f007f00) >> 1);
  const fours = (pairs & 0x00003fff00003fff) | ((pairs & 0x3fff00003fff0000) >> 2);
  return (fours & 0x0fffffff) | ((fours >> 32) << 28);
}

function readAnyPoints(batch: Batch, points: Points, start: usize, end: usize): void {
  const version = batch.version;
  points.plainEnd = 0;
  fields.open(start, end);
  while (fields.next()) {
    const tag = fields.tag;
    if (tag === SAMPLE) readSample(points, version);
    else if (tag === histogramTag(version)) noteHistogram(points, version);
    else if (tag === exemplarTag(version)) readExemplar(batch, points);
    else if (isLabels(tag, version)) noteLabels(points);
    else if (version === 1) fields.skipUnknown(V1_SERIES_FIELDS);
    else if (tag === V2_METADATA) noteMetadata(batch, points, fields.text);
    else if (tag === V2_CREATED) points.startTimestamps += <u32>(fields.value !== 0);
    else fields.skipUnknown(V2_SERIES_FIELDS);
  }
}

// @inline
function isLabels(tag: u32, version: u32): bool {
  return tag === LABELS || (tag === V2_REFERENCE && version === 2);
}

function noteLabels(points: Points): void {
  labelsAmongPoints = true;
  points.size -= <u32>(fields.at - fields.field);
}

function readSample(points: Points, version: u32): void {
  let time: i64 = 0;
  inner.enter(fields);
  while (inner.next()) {
    if (inner.tag === SAMPLE_TIME) time = <i64>inner.value;
    else if (inner.tag === V2_SAMPLE_START && version === 2) points.startTimestamps += <u32>(inner.value !== 0);
    else if (inner.tag !== SAMPLE_VALUE) inner.skipUnknown(version === 1 ? SAMPLE_FIELDS : SAMPLE_FIELDS | (1 << 3));
  }
  points.samples++;
  points.newest = max(points.newest, time);
}

function noteHistogram(points: Points, version: u32): void {
  readHistogram(fields, version);
  points.histograms++;
  points.startTimestamps += <u32>histogram.hasStart;
  points.newest = max(points.newest, histogram.time);
  if (histogram.customBuckets) {
    customBuckets = true;
    checkCustomBuckets(fields);
  }
  if (checksCounts) checkBucketCounts(fields);
}

function readExemplar(batch: Batch, points: Points): void {
  inner.enter(fields);
  while (inner.next()) {
    const known = isLabels(inner.tag, batch.version) || inner.tag === EXEMPLAR_VALUE || inner.tag === EXEMPLAR_TIME;
    if (!known) inner.skipUnknown(EXEMPLAR_FIELDS);
  }
  labelReader.open(batch, fields.content, fields.at);
  while (labelReader.next()) {
    const writtenOut = <u32>checkLabel(batch);
    // References may also grow when they are numbered anew, but never past what they stand for.
    if (batch.version === 2) points.size += writtenOut;
  }
  points.exemplars++;
  points.size += EXEMPLAR_GROWTH;
}

// @inline
function noteMetadata(batch: Batch, points: Points, message: Text): void {
  points.metadata = message;
  if (equalTexts(message, soundMetadata)) return;
  readMetadata(batch, message);
  if (flaw === Flaw.None) soundMetadata = message;
}
