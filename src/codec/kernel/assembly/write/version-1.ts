import { Batch, Family, labelAt, NO_TIME, Points, Series } from "../batch/layout";
import { copyWide } from "../bytes";
import {
  METADATA_TYPE,
  SAMPLE,
  SAMPLE_TIME,
  SAMPLE_VALUE,
  V1_FAMILY,
  V1_FAMILY_NAME,
  V1_HELP,
  V1_SERIES,
  V1_UNIT,
  V2_SAMPLE_START,
} from "../fields";
import { textLength } from "../text";
import { varintEnd } from "../varint";
import { otherHistograms, writeClassic } from "./classic";
import { gatherFamilies } from "./families";
import { losses } from "./losses";
import { commit, reserve } from "./output";
import { admit } from "./payload";
import { ALL_POINTS, EXPONENTIAL_HISTOGRAMS, putPoints, SAMPLES } from "./points";
import {
  closeField,
  fieldSize,
  HEAD_SIZE,
  labelSize,
  openField,
  putBytes,
  putHead,
  putLabel,
  putNumber,
  putText,
} from "./put";

/** In a sample's field, after the head and the value. */
const TIME_OFFSET: usize = 11;

export function writeVersion1(source: Batch): void {
  const batch = source.version === 2 ? gatherFamilies(source) : source;
  for (let i: u32 = 0; i < batch.seriesCount; i++) {
    const series = batch.seriesAt(i);
    losses.startTimestamps += series.points.startTimestamps;
    if (batch.version === 1 && series.verbatim) copySeries(series);
    else if (series.points.plainEnd !== 0) writePlainSeries(series);
    else if (batch.version === 2 && isOneStartedSample(series.points)) writeStartedSample(series);
    else writeAnySeries(batch, series);
  }
  for (let i: u32 = 0; i < batch.familyCount; i++) writeFamily(batch.familyAt(i));
}

// @inline
function copySeries(series: Series): void {
  const points = series.points;
  const start = points.start - points.labelsSize;
  commit(putBytes(begin(series, fieldSize(points.end - start)), V1_SERIES, start, points.end - start));
}

// @inline
function writePlainSeries(series: Series): void {
  const points = series.points;
  const pointsSize = points.plainEnd - points.start;
  const length = labelsSize(series) + pointsSize;
  const content = putHead(begin(series, fieldSize(length)), V1_SERIES, length);
  commit(copyWide(putLabels(content, series), points.start, pointsSize));
}

/** Whether the only point is a sample of a value, a time and then a start time, as each of OTLP's counters is. */
// @inline
function isOneStartedSample(points: Points): bool {
  if (points.samples !== 1 || points.histograms + points.exemplars !== 0) return false;
  const start = points.start;
  if ((<u32>load<u32>(start) & 0xff80ff) !== (SAMPLE | (SAMPLE_VALUE << 16))) return false;
  const end = start + 2 + <usize>load<u8>(start, 1);
  if (start + TIME_OFFSET >= end || <u32>load<u8>(start + TIME_OFFSET) !== SAMPLE_TIME) return false;
  const timeEnd = varintEnd(start + TIME_OFFSET + 1);
  return timeEnd < end && <u32>load<u8>(timeEnd) === V2_SAMPLE_START && varintEnd(timeEnd + 1) === end;
}

// @inline
function writeStartedSample(series: Series): void {
  const start = series.points.start;
  const size = varintEnd(start + TIME_OFFSET + 1) - start;
  const length = labelsSize(series) + size;
  const sample = putLabels(putHead(begin(series, fieldSize(length)), V1_SERIES, length), series);
  commit(copyWide(sample, start, size));
  store<u8>(sample, size - 2, 1);
}

function writeAnySeries(batch: Batch, series: Series): void {
  const points = series.points;
  const sizeOfLabels = labelsSize(series);
  let kinds = ALL_POINTS;
  let units = series.units;
  if (batch.version === 2 && series.customBuckets) {
    writeClassic(batch, series, sizeOfLabels);
    kinds = SAMPLES | EXPONENTIAL_HISTOGRAMS;
    units = points.samples + otherHistograms;
    if (units === 0) return;
  }
  const size = HEAD_SIZE + sizeOfLabels + <usize>points.size;
  admit(size, units, points.newest);
  const content = openField(reserve(size), V1_SERIES);
  commit(closeField(content, putPoints(putLabels(content, series), batch, points, kinds)));
}

// @inline
function begin(series: Series, size: usize): usize {
  admit(size, series.units, series.points.newest);
  return reserve(size);
}

// @inline
export function labelsSize(series: Series): usize {
  if (series.verbatim) return series.points.labelsSize;
  const labels = series.labels;
  let size: usize = 0;
  for (let i: u32 = 0, count = <u32>series.labelCount; i < count; i++) {
    size += labelSize(labelAt(labels, i).name, labelAt(labels, i).value);
  }
  return size;
}

// @inline
function putLabels(out: usize, series: Series): usize {
  const labels = series.labels;
  let to = out;
  for (let i: u32 = 0, count = <u32>series.labelCount; i < count; i++) {
    to = putLabel(to, labelAt(labels, i).name, labelAt(labels, i).value);
  }
  return to;
}

function writeFamily(family: Family): void {
  const size = 6 * HEAD_SIZE + textLength(family.name) + textLength(family.help) + textLength(family.unit);
  admit(size, 0, NO_TIME);
  const content = openField(reserve(size), V1_FAMILY);
  let to = putText(putNumber(content, METADATA_TYPE, <u64>(<i32>family.type)), V1_FAMILY_NAME, family.name);
  if (textLength(family.help) > 0) to = putText(to, V1_HELP, family.help);
  if (textLength(family.unit) > 0) to = putText(to, V1_UNIT, family.unit);
  commit(closeField(content, to));
}
