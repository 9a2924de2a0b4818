// Symbols are always numbered anew, so that nothing of a label that a rule removed goes on.
import { allocate } from "../arena";
import { metricName } from "../batch/labels";
import { Batch, labelAt, Series } from "../batch/layout";
import { copy32 } from "../bytes";
import { LABELS, METADATA_TYPE, V2_HELP, V2_METADATA, V2_SERIES, V2_UNIT } from "../fields";
import { readMetadata } from "../read/metadata";
import { EMPTY_TEXT, equalTexts, Text, textLength } from "../text";
import { putVarint } from "../varint";
import { CatalogEntry, catalog, catalogCount, findFamily } from "./catalog";
import { commit, reserve } from "./output";
import { admit, spend } from "./payload";
import { ALL_POINTS, putPoints } from "./points";
import { closeField, HEAD_SIZE, openField, putNumber } from "./put";
import { entryAt, numberOf, textCount } from "./text-table";
import { labelsSize } from "./version-1";

/** The most that a `Metadata` field takes. */
const METADATA_SIZE: usize = 32;

/** Series that follow one another share most labels, so the last text in each place is remembered with its number. */
@unmanaged
class Recent {
  text: Text;
  number: u32;
}

const PLACES: u32 = 128;
const RECENT = memory.data(PLACES * 8, 8);

/** The `Metadata` field last written, and the message or the metric's name that it was made from. */
const METADATA = memory.data(<i32>METADATA_SIZE, 8);
let metadataSize: usize = 0;
let metadataSource: Text = 0;

export function writeVersion2(batch: Batch): void {
  for (let i: u32 = 0; i < batch.seriesCount; i++) {
    const series = batch.seriesAt(i);
    const points = series.points;
    const size = labelsSize(series) + <usize>points.size + 2 * HEAD_SIZE + METADATA_SIZE;
    admit(size, series.units, points.newest);
    if (i === 0 || textCount === 1) forgetRecent();
    const content = openField(reserve(size), V2_SERIES);
    const to = putPoints(putReferences(content, series), batch, points, ALL_POINTS);
    prepareMetadata(batch, series);
    copy32(to, METADATA);
    commit(closeField(content, to + metadataSize));
  }
}

function forgetRecent(): void {
  for (let place: u32 = 0; place < PLACES; place++) {
    recentAt(place).text = EMPTY_TEXT;
    recentAt(place).number = 0;
  }
  metadataSource = EMPTY_TEXT;
  metadataSize = 0;
}

// @inline
function recentAt(place: u32): Recent {
  return changetype<Recent>(RECENT + ((<usize>(place & (PLACES - 1))) << 3));
}

// @inline
function putReferences(out: usize, series: Series): usize {
  const content = openField(out, LABELS);
  const labels = series.labels;
  let to = content;
  for (let i: u32 = 0, count = <u32>series.labelCount; i < count; i++) {
    to = putVarint(to, numberAt(2 * i, labelAt(labels, i).name));
    to = putVarint(to, numberAt(2 * i + 1, labelAt(labels, i).value));
  }
  return closeField(content, to);
}

// @inline
function numberAt(place: u32, text: Text): u32 {
  const recent = recentAt(place);
  if (!equalTexts(recent.text, text)) {
    recent.text = text;
    recent.number = numberOf(text);
  }
  return recent.number;
}

// @inline
function prepareMetadata(batch: Batch, series: Series): void {
  let source = series.points.metadata;
  if (catalogCount > 0) source = metricName(series.labels, series.labelCount);
  if (source === 0) source = EMPTY_TEXT;
  if (equalTexts(source, metadataSource)) return;
  metadataSource = source;
  metadataSize = 0;
  if (textLength(source) === 0) return;
  if (catalogCount > 0) lookUpMetadata(source);
  else renumberMetadata(batch, source);
}

function renumberMetadata(batch: Batch, message: Text): void {
  const metadata = readMetadata(batch, message);
  setMetadata(metadata.type, metadata.help, metadata.unit);
}

/** Keeps the result with the name's symbol, since each target of a job repeats the same names. */
function lookUpMetadata(name: Text): void {
  const number = numberOf(name);
  const kept = entryAt(number).note;
  if (kept !== 0) {
    copy32(METADATA, kept);
    metadataSize = load<u32>(kept, METADATA_SIZE);
    return;
  }
  const family = changetype<CatalogEntry>(findFamily(name));
  if (changetype<usize>(family) !== 0) {
    family.used = 1;
    setMetadata(family.type, catalog + family.help, catalog + family.unit);
  }
  const note = allocate(METADATA_SIZE + 4);
  copy32(note, METADATA);
  store<u32>(note, metadataSize, METADATA_SIZE);
  entryAt(number).note = note;
}

function setMetadata(type: u32, help: Text, unit: Text): void {
  // Numbering a text reads all of it, and a request may refer to a huge one from every series.
  spend(textLength(help) + textLength(unit));
  const content = openField(METADATA, V2_METADATA);
  let to = putNumber(content, METADATA_TYPE, <u64>(<i32>type));
  to = putNumber(to, V2_HELP, numberOf(help));
  to = putNumber(to, V2_UNIT, numberOf(unit));
  metadataSize = closeField(content, to) - METADATA;
}
