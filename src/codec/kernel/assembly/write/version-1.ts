import { Batch, Family, labelAt, NO_TIME, Series } from "../batch/layout";
import { copyWide } from "../bytes";
import { METADATA_TYPE, V1_FAMILY, V1_FAMILY_NAME, V1_HELP, V1_SERIES, V1_UNIT } from "../fields";
import { textLength } from "../text";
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

export function writeVersion1(source: Batch): void {
  const batch = source.version === 2 ? gatherFamilies(source) : source;
  for (let i: u32 = 0; i < batch.seriesCount; i++) {
    const series = batch.seriesAt(i);
    losses.startTimestamps += series.points.startTimestamps;
    if (batch.version === 1 && series.verbatim) copySeries(series);
    else if (series.points.plainEnd !== 0) writePlainSeries(series);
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
