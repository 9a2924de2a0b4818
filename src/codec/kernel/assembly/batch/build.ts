// Makes a batch from another protocol, with no remote write message in between. One batch is built at a time, and
// the parser may allocate between any two calls.
import { allocate, allocateZeroed, setArenaTop } from "../arena";
import { copyWide } from "../bytes";
import { Fault, fail } from "../fault";
import { SAMPLE, SAMPLE_TIME, SAMPLE_VALUE, V2_SAMPLE_START } from "../fields";
import { charge, maxLabels } from "../read/labels";
import { customBuckets, forgetMetadata, readPoints } from "../read/points";
import { clearRefusals, Flaw, flaw } from "../read/refusal";
import { EMPTY_TEXT, Text, textLength } from "../text";
import { putVarint64 } from "../varint";
import { labelSize } from "../write/put";
import { append } from "./derive";
import { BATCH_SIZE, Batch, LABEL_SIZE, labelAt, POINTS_SIZE, Points, SERIES_SIZE } from "./layout";

const FIRST_CAPACITY: u32 = 1024;
/** A sample with a value and two timestamps, and then a `Metadata` field, with room for a wide copy. */
const SAMPLE_ROOM: usize = 72;

let batch = changetype<Batch>(0);
let seriesCapacity: u32 = 0;
let symbolCapacity: u32 = 0;
let maxSeries: u32 = 0;

/** Call `limitLabels` first: every series is charged what it takes in 1.0. */
export function beginBatch(version: u32, seriesLimit: u32): Batch {
  batch = changetype<Batch>(allocateZeroed(BATCH_SIZE));
  batch.version = version;
  batch.changed = true;
  seriesCapacity = 0;
  symbolCapacity = 0;
  maxSeries = seriesLimit;
  forgetMetadata();
  if (version === 2) addSymbol(EMPTY_TEXT);
  return batch;
}

/** For the metadata and the exemplars of 2.0. The text must be UTF-8. */
export function addSymbol(text: Text): u32 {
  if (batch.symbolCount === symbolCapacity) {
    symbolCapacity = max(FIRST_CAPACITY, 2 * symbolCapacity);
    batch.symbols = enlarged(batch.symbols, batch.symbolCount, symbolCapacity, 4);
  }
  store<Text>(batch.symbols + ((<usize>batch.symbolCount) << 2), text);
  return batch.symbolCount++;
}

/**
 * Adds a series of one float sample. `labels` are as `Series.labels` says, and are copied. `metadata` is the address
 * of a `Metadata` field of 2.0, or 0. Returns false, and adds nothing, if there are too many labels.
 */
export function addSample(labels: usize, count: u32, bits: u64, timeMs: i64, startMs: i64, metadata: usize): bool {
  const points = changetype<Points>(allocate(POINTS_SIZE + SAMPLE_ROOM));
  const start = changetype<usize>(points) + POINTS_SIZE;
  const sampleEnd = putSample(start, bits, timeMs, startMs);
  const end = metadata === 0 ? sampleEnd : putMetadata(sampleEnd, metadata);
  setArenaTop(end);
  points.start = start;
  points.end = end;
  points.size = <u32>(end - start);
  points.samples = 1;
  points.histograms = 0;
  points.exemplars = 0;
  points.plainEnd = startMs === 0 ? sampleEnd : 0;
  points.metadata = metadata === 0 ? 0 : metadata + 1;
  points.startTimestamps = <u32>(startMs !== 0);
  points.newest = timeMs;
  return addSeries(labels, count, points, false);
}

/** Checks the fields of a `TimeSeries` in `start..end` as those of any request. Nothing if they have a flaw. */
export function checkedPoints(start: usize, end: usize): Points | null {
  const points = changetype<Points>(allocate(POINTS_SIZE));
  clearRefusals();
  readPoints(batch, points, start, end);
  return flaw === Flaw.None ? points : null;
}

/** As `addSample`, for what `checkedPoints` has just returned. */
export function addPoints(labels: usize, count: u32, points: Points): bool {
  return addSeries(labels, count, points, customBuckets);
}

// @inline
export function putSample(to: usize, bits: u64, timeMs: i64, startMs: i64): usize {
  store<u8>(to, SAMPLE);
  store<u8>(to, SAMPLE_VALUE, 2);
  store<u64>(to, bits, 3);
  store<u8>(to, SAMPLE_TIME, 11);
  let end = putVarint64(to + 12, <u64>timeMs);
  if (startMs !== 0) {
    store<u8>(end, V2_SAMPLE_START);
    end = putVarint64(end + 1, <u64>startMs);
  }
  store<u8>(to, <u32>(end - to) - 2, 1);
  return end;
}

// @inline
export function putMetadata(to: usize, field: usize): usize {
  return copyWide(to, field, 2 + textLength(field + 1));
}

// @inline
function addSeries(labels: usize, count: u32, points: Points, hasCustomBuckets: bool): bool {
  let size = <u64>points.size;
  for (let i: u32 = 0; i < count; i++) size += <u64>labelSize(labelAt(labels, i).name, labelAt(labels, i).value);
  // Charged even if it is left out, which bounds the work.
  charge(size);
  if (count > maxLabels) return false;
  if (batch.seriesCount === seriesCapacity) makeRoomForSeries();
  const series = append(batch, points);
  series.labels = allocate(<usize>count * LABEL_SIZE);
  copyWide(series.labels, labels, <usize>count * LABEL_SIZE);
  series.labelCount = <u16>count;
  series.verbatim = false;
  series.customBuckets = hasCustomBuckets;
  return true;
}

function makeRoomForSeries(): void {
  if (seriesCapacity === maxSeries) fail(Fault.TooManySeries, maxSeries + 1);
  seriesCapacity = min(max(FIRST_CAPACITY, 4 * seriesCapacity), maxSeries);
  batch.series = enlarged(batch.series, batch.seriesCount, seriesCapacity, SERIES_SIZE);
}

function enlarged(array: usize, count: u32, capacity: u32, elementSize: usize): usize {
  const larger = allocate(<usize>capacity * elementSize);
  memory.copy(larger, array, <usize>count * elementSize);
  return larger;
}
