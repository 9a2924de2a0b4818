// Batches that hold a part of another.
import { allocate } from "../arena";
import { EXEMPLAR_TIME, exemplarTag, HISTOGRAM_TIME, histogramTag, SAMPLE, SAMPLE_TIME } from "../fields";
import { READER_SIZE, Reader } from "../protobuf";
import { limitLabels } from "../read/labels";
import { forgetMetadata, readPoints } from "../read/points";
import { addChanged, addSeries, beginDerived, finishDerived } from "./derive";
import { BATCH_SIZE, Batch, FAMILY_SIZE, POINTS_SIZE, Points, Series } from "./layout";

const fields = changetype<Reader>(memory.data(READER_SIZE, 8));
const inner = changetype<Reader>(memory.data(READER_SIZE, 8));

/** `mask` has a byte for each series. */
export function keepSeries(source: Batch, mask: usize): Batch {
  const derived = beginDerived(source);
  for (let i: u32 = 0; i < source.seriesCount; i++) {
    if (load<u8>(mask + <usize>i) !== 0) addSeries(derived, source.seriesAt(i));
  }
  return finishDerived(derived, source);
}

/** `positions` has `count` words, in rising order. */
export function pickSeries(source: Batch, positions: usize, count: u32): Batch {
  const derived = beginDerived(source);
  for (let i: u32 = 0; i < count; i++) addSeries(derived, source.seriesAt(load<u32>(positions + ((<usize>i) << 2))));
  return finishDerived(derived, source);
}

/** The same series, with only the metadata entries `from..to`. */
export function keepFamilies(source: Batch, from: u32, to: u32): Batch {
  if (to - from === source.familyCount) return source;
  const derived = changetype<Batch>(allocate(BATCH_SIZE));
  memory.copy(changetype<usize>(derived), changetype<usize>(source), BATCH_SIZE);
  derived.families += <usize>from * FAMILY_SIZE;
  derived.familyCount = to - from;
  derived.changed = true;
  return derived;
}

/** Which points of each series a derived batch keeps. */
@unmanaged
class Choice {
  from: u32;
  to: u32;
  cutoffMs: f64;
  exemplars: bool;
  histograms: bool;
}

const choice = changetype<Choice>(memory.data(24, 8));

/** Of each series, the points at positions `from..to` that are not before `cutoffMs`. A series left with none goes. */
export function keepPoints(source: Batch, from: u32, to: u32, cutoffMs: f64): Batch {
  const derived = beginChoosing(source, from, to, cutoffMs, true, true);
  for (let i: u32 = 0; i < source.seriesCount; i++) addChosen(derived, source.seriesAt(i));
  return finishDerived(derived, source);
}

/** Keeps samples, and the other kinds of point as told. The exemplars of a series go with the last of its histograms. */
export function keepKinds(source: Batch, exemplars: bool, histograms: bool): Batch {
  const derived = beginChoosing(source, 0, u32.MAX_VALUE, f64.NEGATIVE_INFINITY, exemplars, histograms);
  for (let i: u32 = 0; i < source.seriesCount; i++) {
    const series = source.seriesAt(i);
    const losesHistograms = !histograms && series.points.histograms > 0;
    if (!losesHistograms && (exemplars || series.points.exemplars === 0)) addSeries(derived, series);
    else if (!losesHistograms || series.points.samples > 0) addChosen(derived, series);
  }
  return finishDerived(derived, source);
}

function beginChoosing(source: Batch, from: u32, to: u32, cutoffMs: f64, exemplars: bool, histograms: bool): Batch {
  choice.from = from;
  choice.to = to;
  choice.cutoffMs = cutoffMs;
  choice.exemplars = exemplars;
  choice.histograms = histograms;
  limitLabels(0, u32.MAX_VALUE);
  forgetMetadata();
  return beginDerived(source);
}

function addChosen(derived: Batch, series: Series): void {
  const kept = copyPoints(derived, series.points, 0);
  if (kept === series.units + series.points.exemplars) addSeries(derived, series);
  else if (kept > 0) addPart(derived, series);
}

function addPart(derived: Batch, series: Series): void {
  const points = changetype<Points>(allocate(POINTS_SIZE));
  const copy = allocate(series.points.end - series.points.start);
  copyPoints(derived, series.points, copy);
  readPoints(derived, points, copy, copiedEnd);
  addChanged(derived, series, points, series.labels, series.labelCount);
}

let copiedEnd: usize = 0;

/** Counts the chosen points. Unless `out` is 0, copies them and all fields that are not points to `out..copiedEnd`. */
function copyPoints(batch: Batch, points: Points, out: usize): u32 {
  let position: u32 = 0;
  let kept: u32 = 0;
  copiedEnd = out;
  fields.open(points.start, points.end);
  while (fields.next()) {
    const timeTag = timeTagOf(fields.tag, batch.version);
    if (timeTag !== 0) {
      if (!isChosen(position++, timeTag)) continue;
      kept++;
    }
    if (out === 0) continue;
    memory.copy(copiedEnd, fields.field, fields.at - fields.field);
    copiedEnd += fields.at - fields.field;
  }
  return kept;
}

function isChosen(position: u32, timeTag: u32): bool {
  if ((timeTag === EXEMPLAR_TIME && !choice.exemplars) || (timeTag === HISTOGRAM_TIME && !choice.histograms))
    return false;
  return position >= choice.from && position < choice.to && <f64>timeOf(timeTag) >= choice.cutoffMs;
}

/** 0 for a field that is not a point. */
function timeTagOf(tag: u32, version: u32): u32 {
  if (tag === SAMPLE) return SAMPLE_TIME;
  if (tag === histogramTag(version)) return HISTOGRAM_TIME;
  return tag === exemplarTag(version) ? EXEMPLAR_TIME : 0;
}

function timeOf(timeTag: u32): i64 {
  let time: i64 = 0;
  inner.enter(fields);
  while (inner.next()) if (inner.tag === timeTag) time = <i64>inner.value;
  return time;
}
