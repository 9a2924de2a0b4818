// Symbols are always numbered anew, so that nothing of a label that a rule removed goes on.
import { allocate } from "../arena";
import { metricName } from "../batch/labels";
import { Batch, Label, labelAt, Series } from "../batch/layout";
import { copy32 } from "../bytes";
import { LABELS, METADATA_TYPE, V2_HELP, V2_METADATA, V2_SERIES, V2_UNIT } from "../fields";
import { readMetadata } from "../read/metadata";
import { EMPTY_TEXT, equalTexts, Text, textLength } from "../text";
import { putVarint } from "../varint";
import { CatalogEntry, catalog, catalogCount, findFamily } from "./catalog";
import { isLeftOut, linkLoneExemplars, loneExemplarsSize, putLoneExemplars } from "./lone-exemplars";
import { commit, reserve } from "./output";
import { admit, spend } from "./payload";
import { ALL_POINTS, putPoints } from "./points";
import { closeField, HEAD_SIZE, openField, putNumber } from "./put";
import { entryAt, numberOf, textCount } from "./text-table";
import { labelsSize } from "./version-1";

/** The most that a `Metadata` field takes. */
const METADATA_SIZE: usize = 32;

/** The label that was last written in one place of a series. It begins as a `Label` does. */
@unmanaged
class Place {
  name: Text;
  value: Text;
  /** The varints of both numbers. */
  references: u64;
  width: usize;
  nameWidth: usize;
}

const PLACE_SIZE: u32 = 32;
const PLACE_COUNT: u32 = 64;
const PLACES = memory.data(PLACE_COUNT * PLACE_SIZE, 8);

/** The `Metadata` field last written, and the message or the metric's name that it was made from. */
const METADATA = memory.data(<i32>METADATA_SIZE, 8);
let metadataSize: usize = 0;
let metadataSource: Text = 0;

export function writeVersion2(batch: Batch): void {
  linkLoneExemplars(batch);
  forgetRecent();
  for (let i: u32 = 0; i < batch.seriesCount; i++) {
    const series = batch.seriesAt(i);
    if (series.units === 0 && isLeftOut(batch, i)) continue;
    const points = series.points;
    const size = labelsSize(series) + <usize>points.size + loneExemplarsSize(batch, i) + 2 * HEAD_SIZE + METADATA_SIZE;
    admit(size, series.units, points.newest);
    if (textCount === 1) forgetRecent();
    const content = openField(reserve(size), V2_SERIES);
    const to = putLoneExemplars(putPoints(putReferences(content, series), batch, points, ALL_POINTS), batch, i);
    prepareMetadata(batch, series);
    copy32(to, METADATA);
    commit(closeField(content, to + metadataSize));
  }
}

function forgetRecent(): void {
  memory.fill(PLACES, 0, PLACE_COUNT * PLACE_SIZE);
  metadataSource = EMPTY_TEXT;
  metadataSize = 0;
}

// @inline
function putReferences(out: usize, series: Series): usize {
  const content = openField(out, LABELS);
  const labels = series.labels;
  let to = content;
  for (let i: u32 = 0, count = <u32>series.labelCount; i < count; i++) {
    const label = labelAt(labels, i);
    const place = changetype<Place>(PLACES + <usize>((i & (PLACE_COUNT - 1)) * PLACE_SIZE));
    if (load<u64>(changetype<usize>(place)) !== load<u64>(changetype<usize>(label))) renumber(place, label);
    store<u64>(to, place.references);
    to += place.width;
  }
  return closeField(content, to);
}

function renumber(place: Place, label: Label): void {
  const references = changetype<usize>(place) + offsetof<Place>("references");
  if (label.name !== place.name) place.nameWidth = putVarint(references, numberOf(label.name)) - references;
  place.width = putVarint(references + place.nameWidth, numberOf(label.value)) - references;
  place.name = label.name;
  place.value = label.value;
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
