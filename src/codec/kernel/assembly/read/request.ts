// Checks a request of either version and builds its index.
import { allocate, allocateZeroed, arenaTop, ensureRoom, setArenaTop } from "../arena";
import { append } from "../batch/derive";
import { metricName } from "../batch/labels";
import { BATCH_SIZE, Batch, FAMILY_SIZE, LABEL_SIZE, POINTS_SIZE, Points, SERIES_SIZE } from "../batch/layout";
import { prefetch } from "../bytes";
import { Fault, fail } from "../fault";
import { REQUEST_FIELDS, V1_FAMILY, V1_SERIES, V2_SERIES, V2_SYMBOL } from "../fields";
import { READER_SIZE, Reader } from "../protobuf";
import { Text } from "../text";
import { isUtf8 } from "../utf8";
import { charge, labelCount, labelsRepaired, maxLabels, readAnyLabels } from "./labels";
import { readFamily } from "./metadata";
import { forgetPlaces, plainCount, plainSize, readPlainLabels } from "./plain-labels";
import { customBuckets, forgetMetadata, labelsAmongPoints, readPoints } from "./points";
import { clearRefusals, Flaw, flaw, noteFlaw, refusals, refuse } from "./refusal";

const fields = changetype<Reader>(memory.data(READER_SIZE, 8));

/** A longer message has left the cache, and `survey` would wait for memory at the length of every entry. */
const CACHED_BYTES: usize = 1 << 20;
const READ_AHEAD: usize = 2048;

/** What `survey` found. */
let seriesCount: u32 = 0;
let familyCount: u32 = 0;
let firstEntry: usize = 0;

/** The fields present decide the version, and `declared` only that of an empty request. Call `limitLabels` first. */
export function readRequest(start: usize, end: usize, declared: u32, maxEntries: u32, maxSymbols: u32): Batch {
  const batch = changetype<Batch>(allocateZeroed(BATCH_SIZE));
  const version = survey(batch, start, end, maxSymbols);
  if (version === 0 && start < end) fail(Fault.NotRemoteWrite, 0);
  if (seriesCount + familyCount > maxEntries) fail(Fault.TooManySeries, seriesCount + familyCount);
  batch.version = version === 0 ? declared : version;
  batch.series = allocate(<usize>seriesCount * SERIES_SIZE);
  batch.families = allocate(<usize>familyCount * FAMILY_SIZE);
  clearRefusals();
  forgetMetadata();
  forgetPlaces();
  readEntries(batch, allocate(<usize>seriesCount * POINTS_SIZE), end);
  if (refusals.series > 0) batch.changed = true;
  return batch;
}

/** Counts the entries and indexes the symbols. Returns the version, or 0. */
function survey(batch: Batch, start: usize, end: usize, maxSymbols: u32): u32 {
  let versions: u32 = 0;
  let fetched = end - start > CACHED_BYTES ? start : end;
  seriesCount = 0;
  familyCount = 0;
  firstEntry = end;
  batch.symbols = arenaTop();
  fields.open(start, end);
  while (fields.nextEntry()) {
    fetched = prefetch(fetched, min(fields.at + READ_AHEAD, end));
    const tag = fields.tag;
    if (tag === V2_SYMBOL) {
      if (batch.symbolCount++ < maxSymbols) addSymbol(batch);
    } else if (tag === V1_SERIES || tag === V2_SERIES || tag === V1_FAMILY) {
      if (tag === V1_FAMILY) familyCount++;
      else seriesCount++;
      firstEntry = min(firstEntry, fields.field);
    } else {
      fields.skipUnknown(REQUEST_FIELDS);
      continue;
    }
    versions |= tag < V2_SYMBOL ? 1 : 2;
  }
  if (versions === 3) fail(Fault.MixedVersions, 0);
  if (batch.symbolCount > maxSymbols) fail(Fault.TooManySymbols, batch.symbolCount);
  setArenaTop(batch.symbols + ((<usize>batch.symbolCount) << 2));
  return versions;
}

// @inline
function addSymbol(batch: Batch): void {
  const index = <usize>batch.symbolCount - 1;
  if (index === 0 && fields.at > fields.content) fail(Fault.FirstSymbol, 0);
  const sound = isUtf8(fields.content, fields.at);
  if (!sound) batch.changed = true;
  ensureRoom(batch.symbols, (index + 1) << 2);
  store<Text>(batch.symbols + (index << 2), sound ? fields.text : 0);
}

/** Labels are indexed at the top of the arena, so nothing here may allocate. */
function readEntries(batch: Batch, allPoints: usize, end: usize): void {
  let labels = arenaTop();
  let position: u32 = 0;
  fields.open(firstEntry, end);
  while (fields.nextEntry()) {
    if (fields.tag === V1_SERIES || fields.tag === V2_SERIES) {
      ensureRoom(labels, <usize>maxLabels * LABEL_SIZE);
      const points = changetype<Points>(allPoints + <usize>batch.seriesCount * POINTS_SIZE);
      labels += <usize>readSeries(batch, points, labels, ++position) * LABEL_SIZE;
    } else if (fields.tag === V1_FAMILY) {
      const family = batch.familyAt(batch.familyCount);
      readFamily(fields, family);
      position++;
      if (flaw === Flaw.None) batch.familyCount++;
      else refuse(position, family.name, 0);
    }
  }
  setArenaTop(labels);
}

/** Returns how many labels it kept. */
// @inline
function readSeries(batch: Batch, points: Points, labels: usize, position: u32): u32 {
  const start = fields.content;
  const end = fields.at;
  const plainEnd = readPlainLabels(batch, start, end, labels);
  readPoints(batch, points, plainEnd === 0 ? start : plainEnd, end);
  const isPlain = plainEnd !== 0 && !labelsAmongPoints;
  if (!isPlain) readAnyLabels(batch, start, end, labels);
  else if (batch.version === 2) charge(plainSize);
  const count = isPlain ? plainCount : labelCount;
  const name = metricName(labels, count);
  if (name === 0) noteFlaw(Flaw.NoMetricName);
  if (flaw !== Flaw.None) {
    refuse(position, name, points.samples + points.histograms);
    return 0;
  }
  const series = append(batch, points);
  series.labels = labels;
  series.labelCount = <u16>count;
  series.verbatim = isPlain;
  series.customBuckets = customBuckets;
  points.labelsSize = <usize>plainSize;
  if (!isPlain && labelsRepaired) batch.changed = true;
  return count;
}
