// Writes the points of a series in either version. Values are copied as bytes, so every NaN stays what it was.
import { Batch, Points } from "../batch/layout";
import { copyWide } from "../bytes";
import {
  EXEMPLAR_TIME,
  EXEMPLAR_VALUE,
  exemplarTag,
  histogramTag,
  LABELS,
  SAMPLE,
  V2_CREATED,
  V2_HISTOGRAM_START,
  V2_SAMPLE_START,
} from "../fields";
import { READER_SIZE, Reader } from "../protobuf";
import { histogram, readHistogram } from "../read/histogram";
import { labelReader } from "../read/label-reader";
import { putVarint } from "../varint";
import { version } from "./payload";
import { closeField, openField, putField, putLabel } from "./put";
import { numberOf } from "./text-table";

/** Kinds of point, as bits. */
export const SAMPLES: u32 = 1;
export const EXEMPLARS: u32 = 2;
export const EXPONENTIAL_HISTOGRAMS: u32 = 4;
const CUSTOM_HISTOGRAMS: u32 = 8;
export const ALL_POINTS: u32 = SAMPLES | EXEMPLARS | EXPONENTIAL_HISTOGRAMS | CUSTOM_HISTOGRAMS;

const fields = changetype<Reader>(memory.data(READER_SIZE, 8));
const inner = changetype<Reader>(memory.data(READER_SIZE, 8));

/** Writes at most `points.size` bytes. */
// @inline
export function putPoints(to: usize, batch: Batch, points: Points, kinds: u32): usize {
  if (points.plainEnd === 0) return putAnyPoints(to, batch, points, kinds);
  return copyWide(to, points.start, points.plainEnd - points.start);
}

function putAnyPoints(out: usize, batch: Batch, points: Points, kinds: u32): usize {
  const source = batch.version;
  let to = out;
  fields.open(points.start, points.end);
  while (fields.next()) {
    const tag = fields.tag;
    if (tag === SAMPLE) {
      if (kinds & SAMPLES) to = putPoint(to, source, SAMPLE, V2_SAMPLE_START);
    } else if (tag === histogramTag(source)) {
      if (wantsHistogram(kinds, source)) to = putPoint(to, source, histogramTag(version), V2_HISTOGRAM_START);
    } else if (tag === exemplarTag(source)) {
      if (kinds & EXEMPLARS) to = putExemplar(to, batch);
    } else if (tag === V2_CREATED && source === 2 && version === 2 && kinds !== EXEMPLARS) {
      to = putField(to, fields);
    }
  }
  return to;
}

function wantsHistogram(kinds: u32, source: u32): bool {
  if (kinds === ALL_POINTS) return true;
  readHistogram(fields, source);
  return (kinds & (histogram.customBuckets ? CUSTOM_HISTOGRAMS : EXPONENTIAL_HISTOGRAMS)) !== 0;
}

/** Between versions the field of the start timestamp is left out: 1.0 has none, and may use its number otherwise. */
function putPoint(out: usize, source: u32, tag: u32, startTag: u32): usize {
  if (source === version) return putField(out, fields);
  const content = openField(out, tag);
  let to = content;
  inner.enter(fields);
  while (inner.next()) if (inner.tag >> 3 !== startTag >> 3) to = putField(to, inner);
  return closeField(content, to);
}

function putExemplar(out: usize, batch: Batch): usize {
  if (batch.version === 1 && version === 1) return putField(out, fields);
  const content = openField(out, exemplarTag(version));
  labelReader.open(batch, fields.content, fields.at);
  let to = version === 1 ? putExemplarLabels(content) : putExemplarReferences(content);
  inner.enter(fields);
  while (inner.next()) if (inner.tag === EXEMPLAR_VALUE || inner.tag === EXEMPLAR_TIME) to = putField(to, inner);
  return closeField(content, to);
}

function putExemplarLabels(out: usize): usize {
  let to = out;
  while (labelReader.next()) to = putLabel(to, labelReader.name, labelReader.value);
  return to;
}

function putExemplarReferences(out: usize): usize {
  const content = openField(out, LABELS);
  let to = content;
  while (labelReader.next()) to = putVarint(putVarint(to, numberOf(labelReader.name)), numberOf(labelReader.value));
  return to === content ? out : closeField(content, to);
}
