// Turns delimited MetricFamily messages into remote write 1.0. A LabelPair is a 1.0 Label byte for byte, so labels are
// copied as they are: the reader of remote write validates them afterwards.
import { arenaTop, ensureRoom, setArenaTop } from "./arena";
import { Fault, fail } from "./fault";
import { LABEL_NAME, LABEL_VALUE, LABELS, SAMPLE, SAMPLE_TIME, SAMPLE_VALUE, V1_SERIES } from "./fields";
import { putSortedLabels, sortedSize, sortShortLabels } from "./metric-labels";
import { BYTES, FIXED64, READER_SIZE, Reader, VARINT } from "./protobuf";
import { EMPTY_TEXT, NAME_LABEL, Text, textLength } from "./text";
import { putVarint64 } from "./varint";
import { fieldSize, putField, putHead, putText } from "./write/put";

const FAMILY_NAME = (1 << 3) | BYTES;
const FAMILY_HELP = (2 << 3) | BYTES;
const FAMILY_TYPE = (3 << 3) | VARINT;
const FAMILY_METRIC = (4 << 3) | BYTES;
const FAMILY_UNIT = (5 << 3) | BYTES;
const FAMILY_FIELDS = 0b111110;

const METRIC_LABEL = (1 << 3) | BYTES;
const METRIC_GAUGE = (2 << 3) | BYTES;
const METRIC_COUNTER = (3 << 3) | BYTES;
const METRIC_UNTYPED = (5 << 3) | BYTES;
const METRIC_TIMESTAMP = (6 << 3) | VARINT;
const VALUE = (1 << 3) | FIXED64;
const COUNTER_EXEMPLAR = (2 << 3) | BYTES;

/** More than the framing, `__name__` and the sample add to a metric's own bytes and its family's name. */
const SERIES_OVERHEAD: usize = 64;

/** Settings in, findings out. Every field is a double. */
@unmanaged
export class Conversion {
  nowMs: f64;
  overwrite: f64;
  driftMs: f64;
  labelBytes: f64;
  maxBytes: f64;
  series: f64;
  past: f64;
  future: f64;
  oldestMs: f64;
  newestMs: f64;
  overlong: f64;
}

// Neither may allocate in the kernel: the output is growing at the top of the arena.
export declare function describeFamily(name: Text, type: u32, help: Text, unit: Text): void;
/** For a metric that is more than one plain value. */
export declare function expandMetric(name: Text, type: u32, start: usize, end: usize): void;

const page = changetype<Reader>(memory.data(READER_SIZE, 8));
const family = changetype<Reader>(memory.data(READER_SIZE, 8));
const metric = changetype<Reader>(memory.data(READER_SIZE, 8));
const inner = changetype<Reader>(memory.data(READER_SIZE, 8));
/** Where the sorted labels of the current metric end. */
let sortedEnd: usize = 0;

/** Writes the series at the top of the arena, and returns where they end. */
export function convertFamilies(start: usize, end: usize, conversion: Conversion, describe: bool): usize {
  const first = arenaTop();
  let out = first;
  for (page.open(start, end); page.at < end; ) {
    page.field = page.at;
    const length = page.varint();
    if (length > <u64>(end - page.at)) page.malformed();
    page.content = page.at;
    page.at += <usize>length;
    out = convertFamily(out, first + <usize>conversion.maxBytes, conversion, describe);
  }
  setArenaTop(out);
  return out;
}

function convertFamily(to: usize, limit: usize, conversion: Conversion, describe: bool): usize {
  let name = EMPTY_TEXT;
  let help = EMPTY_TEXT;
  let unit = EMPTY_TEXT;
  let type: u32 = 0;
  for (family.enter(page); family.next(); ) {
    if (family.tag === FAMILY_NAME) name = family.text;
    else if (family.tag === FAMILY_HELP) help = family.text;
    else if (family.tag === FAMILY_UNIT) unit = family.text;
    else if (family.tag === FAMILY_TYPE) type = <u32>family.value;
    else if (family.tag !== FAMILY_METRIC) family.skipUnknown(FAMILY_FIELDS);
  }
  if (describe) describeFamily(name, type, help, unit);

  let out = to;
  for (family.enter(page); family.next(); ) {
    if (family.tag !== FAMILY_METRIC) continue;
    const next = convertMetric(out, name, conversion);
    if (next === out) expandMetric(name, type, family.content, family.at);
    if (next > limit) fail(Fault.PageTooLarge, 0);
    out = next;
  }
  return out;
}

/** Writes nothing unless the metric is one plain value. */
function convertMetric(to: usize, name: Text, conversion: Conversion): usize {
  sortedEnd = sortShortLabels(family.content, family.at);
  let labelsSize = sortedSize;
  let overlong = <f64>textLength(name) > conversion.labelBytes;
  let givenMs = <i64>conversion.nowMs;
  let bits: u64 = 0;
  let plain = false;
  for (metric.open(sortedEnd, family.at); metric.next(); ) {
    const tag = metric.tag;
    if (tag === METRIC_LABEL) {
      labelsSize += metric.at - metric.field;
      if (<f64>(metric.at - metric.content) > conversion.labelBytes && isOverlong(conversion)) overlong = true;
    } else if (tag === METRIC_TIMESTAMP) givenMs = <i64>metric.value;
    else if (tag === METRIC_GAUGE || tag === METRIC_COUNTER || tag === METRIC_UNTYPED) {
      plain = true;
      for (inner.enter(metric); inner.next(); ) {
        if (inner.tag === VALUE) bits = inner.value;
        else if (inner.tag === COUNTER_EXEMPLAR) return to;
      }
    }
  }
  if (!plain) return to;
  if (overlong) conversion.overlong++;
  return writeSeries(to, name, labelsSize, bits, stamp(givenMs, conversion));
}

function isOverlong(conversion: Conversion): bool {
  for (inner.enter(metric); inner.next(); ) {
    const isText = inner.tag === LABEL_NAME || inner.tag === LABEL_VALUE;
    if (isText && <f64>(inner.at - inner.content) > conversion.labelBytes) return true;
  }
  return false;
}

// @inline
function stamp(givenMs: i64, conversion: Conversion): u64 {
  const given = <f64>givenMs;
  conversion.series++;
  if (given < conversion.nowMs - conversion.driftMs) conversion.past++;
  if (given > conversion.nowMs + conversion.driftMs) conversion.future++;
  conversion.oldestMs = min(conversion.oldestMs, given);
  conversion.newestMs = max(conversion.newestMs, given);
  return <u64>(conversion.overwrite !== 0 ? <i64>conversion.nowMs : givenMs);
}

function writeSeries(to: usize, name: Text, labelsSize: usize, bits: u64, timestampMs: u64): usize {
  const nameLabelSize = fieldSize(textLength(NAME_LABEL)) + fieldSize(textLength(name));
  const sampleSize = 9 + 1 + <usize>((70 - clz(timestampMs | 1)) / 7);
  ensureRoom(to, textLength(name) + labelsSize + SERIES_OVERHEAD);

  let out = putHead(to, V1_SERIES, fieldSize(nameLabelSize) + labelsSize + fieldSize(sampleSize));
  out = putText(putText(putHead(out, LABELS, nameLabelSize), LABEL_NAME, NAME_LABEL), LABEL_VALUE, name);
  out = putSortedLabels(out);
  if (labelsSize > sortedSize) out = putOtherLabels(out);
  out = putHead(out, SAMPLE, sampleSize);
  store<u8>(out, SAMPLE_VALUE);
  store<u64>(out, bits, 1);
  store<u8>(out, SAMPLE_TIME, 9);
  return putVarint64(out + 10, timestampMs);
}

function putOtherLabels(to: usize): usize {
  let out = to;
  for (metric.open(sortedEnd, family.at); metric.next(); ) {
    if (metric.tag === METRIC_LABEL) out = putField(out, metric);
  }
  return out;
}
