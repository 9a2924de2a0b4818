// What aggregation needs of a batch: each series' hash and samples, and the labels of the group that it falls into.
import { allocate, allocateZeroed, ensureRoom, setArenaTop } from "../arena";
import { copyWide } from "../bytes";
import { histogramTag, SAMPLE, SAMPLE_TIME, SAMPLE_VALUE } from "../fields";
import { READER_SIZE, Reader } from "../protobuf";
import { EMPTY_TEXT, equalTexts, hashText, isNameLabel, Text, textLength, textStart } from "../text";
import { labelSize, putLabel } from "../write/put";
import { avalanche } from "./columns";
import { Batch, labelAt, Series } from "./layout";

/** Where each part lies. The parts are stored as they are, and ../../../aggregation/grouped.ts describes them. */
@unmanaged
export class Grouping {
  series: usize;
  seriesEnd: usize;
  samples: usize;
  samplesEnd: usize;
  histograms: usize;
  histogramsEnd: usize;
  groups: usize;
  groupsEnd: usize;
  labels: usize;
  labelsEnd: usize;
}

const RECORD: usize = 16;
const STALE_BITS: u64 = 0x7ff0000000000002;

/** For each place in a series: the label last seen there, its hash, and its hash again if the group keeps it. */
const PLACE_COUNT: u32 = 64;
const PLACE_SIZE: usize = 32;
const PLACES = memory.data(32 * PLACE_COUNT, 16);

const out = changetype<Grouping>(memory.data(40, 8));
const fields = changetype<Reader>(memory.data(READER_SIZE, 8));
const inner = changetype<Reader>(memory.data(READER_SIZE, 8));

let names: usize = 0;
let nameCount: u32 = 0;
let keepsNamed = false;

/** A group has the labels among `count` texts at `list` if `keeps`, and otherwise all the others. */
export function groupSeries(batch: Batch, list: usize, count: u32, keeps: bool): Grouping {
  names = list;
  nameCount = count;
  keepsNamed = keeps;
  const slotMask = ((<u32>2) << (32 - clz(batch.seriesCount))) - 1;
  const slots = allocateZeroed((<usize>slotMask + 1) << 2);
  out.series = out.seriesEnd = allocate(<usize>batch.seriesCount * RECORD);
  out.groups = out.groupsEnd = allocate(<usize>batch.seriesCount * RECORD);
  out.samples = out.samplesEnd = allocate(<usize>batch.samples * RECORD);
  out.histograms = out.histogramsEnd = allocate(histogramRoom(batch));
  out.labels = out.labelsEnd = allocate(0);
  memory.fill(PLACES, 0, PLACE_SIZE * PLACE_COUNT);

  for (let i: u32 = 0; i < batch.seriesCount; i++) {
    const series = batch.seriesAt(i);
    let all: u64 = 0;
    let kept: u64 = 0;
    for (let j: u32 = 0, labels = <u32>series.labelCount; j < labels; j++) {
      const label = load<u64>(changetype<usize>(labelAt(series.labels, j)));
      const place = PLACES + PLACE_SIZE * <usize>(j & (PLACE_COUNT - 1));
      if (load<u64>(place) !== label) {
        const hash = avalanche(hashText(<Text>(label >> 32), hashText(<Text>label, 0)));
        store<u64>(place, label);
        store<u64>(place, hash, 8);
        store<u64>(place, isKept(<Text>label) ? hash : 0, 16);
      }
      all += load<u64>(place, 8);
      kept += load<u64>(place, 16);
    }
    addPoints(batch, series, avalanche(all), groupOf(series, avalanche(kept), slots, slotMask));
  }
  setArenaTop(out.labelsEnd);
  return out;
}

function histogramRoom(batch: Batch): usize {
  let room = <usize>batch.histograms * RECORD;
  for (let i: u32 = 0; room > 0 && i < batch.seriesCount; i++) {
    const points = batch.seriesAt(i).points;
    if (points.histograms > 0) room += points.end - points.start;
  }
  return room;
}

function isKept(name: Text): bool {
  for (let i: u32 = 0; i < nameCount; i++) {
    if (equalTexts(name, load<Text>(names + ((<usize>i) << 2)))) return keepsNamed;
  }
  return !keepsNamed;
}

/** A slot holds a group's number plus one. */
function groupOf(series: Series, hash: u64, slots: usize, slotMask: u32): u32 {
  let slot = <u32>hash & slotMask;
  for (let found = load<u32>(slots + ((<usize>slot) << 2)); found !== 0; ) {
    if (load<u64>(out.groups + <usize>(found - 1) * RECORD) === hash) return found - 1;
    slot = (slot + 1) & slotMask;
    found = load<u32>(slots + ((<usize>slot) << 2));
  }
  const group = <u32>((out.groupsEnd - out.groups) / RECORD);
  store<u32>(slots + ((<usize>slot) << 2), group + 1);
  const start = <u32>(out.labelsEnd - out.labels);
  putLabels(series);
  putRecord(out.groupsEnd, hash, start, <u32>(out.labelsEnd - out.labels));
  out.groupsEnd += RECORD;
  return group;
}

function putLabels(series: Series): void {
  let metric = EMPTY_TEXT;
  let to = out.labelsEnd;
  for (let j: u32 = 0; j < <u32>series.labelCount; j++) {
    const label = labelAt(series.labels, j);
    if (!isKept(label.name)) continue;
    if (isNameLabel(label.name)) metric = label.value;
    else {
      ensureRoom(to, labelSize(label.name, label.value));
      to = putLabel(to, label.name, label.value);
    }
  }
  const length = textLength(metric);
  ensureRoom(to, length + 4);
  to = copyWide(to, textStart(metric), length);
  store<u32>(to, <u32>length);
  out.labelsEnd = to + 4;
}

function addPoints(batch: Batch, series: Series, hash: u64, group: u32): void {
  const first = out.samplesEnd;
  const points = series.points;
  fields.open(points.start, points.plainEnd === 0 ? points.end : points.plainEnd);
  while (fields.nextEntry()) {
    if (fields.tag === SAMPLE) addSample();
    else if (fields.tag === histogramTag(batch.version)) {
      const length = fields.at - fields.content;
      putRecord(out.histogramsEnd, hash, group, <u32>length);
      memory.copy(out.histogramsEnd + RECORD, fields.content, length);
      out.histogramsEnd += RECORD + length;
    }
  }
  if (out.samplesEnd === first) return;
  putRecord(out.seriesEnd, hash, group, <u32>((out.samplesEnd - first) / RECORD));
  out.seriesEnd += RECORD;
}

/** Leaves out every NaN but the stale marker, since JavaScript cannot tell them apart. */
function addSample(): void {
  let bits: u64 = 0;
  let time: i64 = 0;
  inner.enter(fields);
  while (inner.next()) {
    if (inner.tag === SAMPLE_VALUE) bits = inner.value;
    else if (inner.tag === SAMPLE_TIME) time = <i64>inner.value;
  }
  if (bits << 1 > 0xffe0000000000000 && bits !== STALE_BITS) return;
  store<f64>(out.samplesEnd, <f64>time);
  store<u64>(out.samplesEnd, bits, 8);
  out.samplesEnd += RECORD;
}

// @inline
function putRecord(to: usize, hash: u64, first: u32, second: u32): void {
  store<u64>(to, hash);
  store<u32>(to, first, 8);
  store<u32>(to, second, 12);
}

/**
 * `part` holds some of the series of `source`, and `marks` has a byte for each of those. Sets the bytes of `part` that
 * are 0 to `mark`, and returns the units of those series.
 */
export function markSeries(source: Batch, part: Batch, marks: usize, mark: u8): u32 {
  let units: u32 = 0;
  for (let i: u32 = 0, next: u32 = 0; i < source.seriesCount && next < part.seriesCount; i++) {
    const series = source.seriesAt(i);
    if (changetype<usize>(series.points) !== changetype<usize>(part.seriesAt(next).points)) continue;
    next++;
    if (load<u8>(marks + <usize>i) !== 0) continue;
    store<u8>(marks + <usize>i, mark);
    units += series.units;
  }
  return units;
}
