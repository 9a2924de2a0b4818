// What all kinds of data point have in common.
import { allocate } from "../arena";
import { addPoints, addSample, checkedPoints, putMetadata, putSample } from "../batch/build";
import { FIXED64, READER_SIZE, Reader } from "../protobuf";
import { Text } from "../text";
import { clearExemplars, exemplarsSize, putExemplars, readExemplar } from "./exemplars";
import {
  AS_INT,
  attributeTag,
  DOUBLE_OR_COUNT,
  exemplarsTag,
  flagsTag,
  GAUGE,
  NO_RECORDED_VALUE,
  POINT_FIELDS,
  POINT_SUM,
  START_TIME,
  SUM,
  TIME,
} from "./fields";
import { PointFlaw } from "./flaw";
import { refusePoints } from "./host";
import { LabelList } from "./label-list";
import { attributes, forgetLabels, labelPoint } from "./labels";
import { METADATA_ROOM } from "./metadata";

export const STALE_MARKER: u64 = 0x7ff0000000000002;
/** A sample's field, and what a wide copy may pass it by. */
const SAMPLE_ROOM: usize = 72;

@unmanaged
class Metric {
  /** The tag of its data: `GAUGE`, `SUM` and so on. */
  kind: u32;
  /** As it came, and as its series have it. */
  givenName: Text;
  name: Text;
  metadata: usize;
}

@unmanaged
class Point {
  ns: u64;
  timeMs: i64;
  startMs: i64;
  /** The bits of a number's value, or the count of any other point. */
  value: u64;
  sum: u64;
  hasSum: bool;
  isStale: bool;
}

const POINT_SIZE = 48;

/** The ones being read. */
export const metric = changetype<Metric>(memory.data(16, 4));
export const point = changetype<Point>(memory.data(POINT_SIZE, 8));

const fields = changetype<Reader>(memory.data(READER_SIZE, 8));

/** Fills `point`, `labels` and the waiting exemplars from the point that `outer` stands on. */
export function readPoint(outer: Reader): PointFlaw {
  const kind = metric.kind;
  const attributeField = attributeTag(kind);
  let hasExemplars = false;
  point.ns = 0;
  point.startMs = 0;
  point.value = 0;
  point.sum = 0;
  point.hasSum = false;
  point.isStale = false;
  attributes.begin();
  for (fields.enter(outer); nextField(); ) {
    const tag = fields.tag;
    if (tag === attributeField) attributes.add(fields);
    else if (tag === TIME) point.ns = fields.value;
    else if (tag === START_TIME) point.startMs = <i64>fields.value / 1_000_000;
    else if (tag === DOUBLE_OR_COUNT) point.value = fields.value;
    else if (tag === AS_INT && (kind === GAUGE || kind === SUM)) point.value = bitsOf(<f64>(<i64>fields.value));
    else if (tag === POINT_SUM) {
      point.sum = fields.value;
      point.hasSum = true;
    } else if (tag === flagsTag(kind)) point.isStale = (fields.value & NO_RECORDED_VALUE) !== 0;
    else if (tag === exemplarsTag(kind)) hasExemplars = true;
    else fields.skipUnknown(POINT_FIELDS | (1 << (attributeField >> 3)));
  }
  point.timeMs = <i64>point.ns / 1_000_000;
  if (attributes.flaw !== PointFlaw.None || <i64>point.ns <= 0) {
    forgetLabels();
    return attributes.flaw !== PointFlaw.None ? attributes.flaw : PointFlaw.NoTime;
  }
  clearExemplars();
  if (hasExemplars) readExemplars(outer);
  return labelPoint();
}

/** As `fields.nextEntry`, but as quick for a time or a value. */
// @inline
function nextField(): bool {
  const at = fields.at;
  const tag = <u32>load<u8>(at);
  if (at >= fields.end) return false;
  if ((tag & 0x87) !== FIXED64 || tag < 8 || at + 9 > fields.end) return fields.nextEntry();
  fields.tag = tag;
  fields.field = at;
  fields.value = load<u64>(at, 1);
  fields.at = at + 9;
  return true;
}

/** A bad exemplar is left out, and its point is not. */
function readExemplars(outer: Reader): void {
  for (fields.enter(outer); fields.nextEntry(); ) {
    if (fields.tag !== exemplarsTag(metric.kind)) continue;
    const flaw = readExemplar(fields, point.timeMs);
    if (flaw !== PointFlaw.None) refusePoints(flaw, 0, metric.givenName);
  }
}

// @inline
export function bitsOf(value: f64): u64 {
  return reinterpret<u64>(value);
}

/** Adds a series of the point that takes no exemplar. */
// @inline
export function addValue(list: LabelList, bits: u64): PointFlaw {
  const value = point.isStale ? STALE_MARKER : bits;
  const added = addSample(list.labels, list.count, value, point.timeMs, point.startMs, metric.metadata);
  return added ? PointFlaw.None : PointFlaw.TooManyLabels;
}

/** The same with the waiting exemplars up to `bound`. */
export function addWithExemplars(list: LabelList, bits: u64, bound: f64): PointFlaw {
  if (exemplarsSize(bound) === 0) return addValue(list, bits);
  const start = allocate(SAMPLE_ROOM + tailSize(bound));
  const end = putSample(start, point.isStale ? STALE_MARKER : bits, point.timeMs, point.startMs);
  return addEncoded(list, start, end, bound);
}

/** The room that `addEncoded` needs after `end`. */
export function tailSize(bound: f64): usize {
  return exemplarsSize(bound) + METADATA_ROOM;
}

/** Adds a series whose sample or histogram is in `start..end`, with the waiting exemplars up to `bound`. */
export function addEncoded(list: LabelList, start: usize, end: usize, bound: f64): PointFlaw {
  const points = checkedPoints(start, putMetadata(putExemplars(end, bound), metric.metadata));
  if (!points) return PointFlaw.BrokenHistogram;
  return addPoints(list.labels, list.count, points) ? PointFlaw.None : PointFlaw.TooManyLabels;
}
