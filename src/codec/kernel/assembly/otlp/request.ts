// An OTLP request as the series that Prometheus 3 would store, in a batch of 2.0.
import { beginBatch } from "../batch/build";
import { Batch } from "../batch/layout";
import { READER_SIZE, Reader } from "../protobuf";
import { charge } from "../read/labels";
import { EMPTY_TEXT, equalTexts, isUtf8Text, Text, textLength } from "../text";
import { openTable } from "../write/text-table";
import { addHistogram, addSummary, nameParts, openClassic } from "./classic";
import { openExemplars } from "./exemplars";
import {
  CUMULATIVE,
  DELTA,
  EXPONENTIAL,
  FIRST,
  GAUGE,
  GROUP_FIELDS,
  HISTOGRAM,
  MEMBERS,
  METRIC_DESCRIPTION,
  METRIC_FIELDS,
  METRIC_NAME,
  METRIC_UNIT,
  MONOTONIC,
  SCHEMA_URL,
  SUM,
  SUMMARY,
  TEMPORALITY,
} from "./fields";
import { PointFlaw } from "./flaw";
import { metricNameOf, refusePoints, takeUnit } from "./host";
import { forgetLabels, imposed, labels, nameLabel, openLabels } from "./labels";
import { COUNTER_TYPE, GAUGE_TYPE, HISTOGRAM_TYPE, metadataField, SUMMARY_TYPE } from "./metadata";
import { addCustomBuckets, addExponential } from "./native";
import { addWithExemplars, metric, point, readPoint } from "./point";
import { addTargetInfo, openResources, readResource, readScope } from "./resource";
import { DELTA_WORD, makeWords, TEMPORALITY_LABEL } from "./words";

export enum OtlpOption {
  PromoteResource,
  PromoteScope,
  KeepIdentifying,
  CustomBuckets,
  EmitDeltas,
}

const resources = changetype<Reader>(memory.data(READER_SIZE, 8));
const scopes = changetype<Reader>(memory.data(READER_SIZE, 8));
const metrics = changetype<Reader>(memory.data(READER_SIZE, 8));
const fields = changetype<Reader>(memory.data(READER_SIZE, 8));
const points = changetype<Reader>(memory.data(READER_SIZE, 8));

let options: u32 = 0;
/** The times of the resource's points. */
let firstNs: u64 = 0;
let lastNs: u64 = 0;
/** The unit last seen, and its name in metadata. */
let lastUnit: Text = 0;
let unitName: Text = 0;

/** `chosen` has a bit for each `OtlpOption`. Call `limitLabels` first. */
export function readOtlp(start: usize, end: usize, chosen: u32, maxSeries: u32): Batch {
  const batch = beginBatch(2, maxSeries);
  options = chosen;
  lastUnit = EMPTY_TEXT;
  unitName = EMPTY_TEXT;
  makeWords();
  openTable();
  openLabels();
  openResources();
  openExemplars();
  openClassic();
  for (resources.open(start, end); resources.nextEntry(); ) {
    if (resources.tag === FIRST) readResourceMetrics();
    else resources.skipUnknown(0b10);
  }
  return batch;
}

// @inline
function has(option: OtlpOption): bool {
  return (options & (1 << option)) !== 0;
}

function readResourceMetrics(): void {
  const flaw = readResource(resources, has(OtlpOption.PromoteResource));
  firstNs = u64.MAX_VALUE;
  lastNs = 0;
  for (scopes.enter(resources); scopes.nextEntry(); ) {
    if (scopes.tag === MEMBERS) readScopeMetrics(flaw);
    else if (scopes.tag !== FIRST && scopes.tag !== SCHEMA_URL) scopes.skipUnknown(GROUP_FIELDS);
  }
  if (lastNs !== 0) addTargetInfo(firstNs, lastNs, has(OtlpOption.KeepIdentifying));
}

function readScopeMetrics(ofResource: PointFlaw): void {
  const flaw = ofResource !== PointFlaw.None ? ofResource : readScope(scopes, has(OtlpOption.PromoteScope));
  for (metrics.enter(scopes); metrics.nextEntry(); ) {
    if (metrics.tag === MEMBERS) readMetric(flaw);
    else if (metrics.tag !== FIRST && metrics.tag !== SCHEMA_URL) metrics.skipUnknown(GROUP_FIELDS);
  }
}

function readMetric(ofScope: PointFlaw): void {
  let help = EMPTY_TEXT;
  let unit = EMPTY_TEXT;
  let start: usize = 0;
  let end: usize = 0;
  metric.givenName = EMPTY_TEXT;
  for (fields.enter(metrics); fields.nextEntry(); ) {
    const tag = fields.tag;
    if (tag === METRIC_NAME) metric.givenName = fields.text;
    else if (tag === METRIC_DESCRIPTION) help = fields.text;
    else if (tag === METRIC_UNIT) unit = fields.text;
    else if (tag === GAUGE || tag === SUM || tag === HISTOGRAM || tag === EXPONENTIAL || tag === SUMMARY) {
      metric.kind = tag;
      start = fields.content;
      end = fields.at;
    } else fields.skipUnknown(METRIC_FIELDS);
  }
  let count: u32 = 0;
  let temporality: u64 = 0;
  let monotonic = false;
  for (points.open(start, end); points.nextEntry(); ) {
    if (points.tag === FIRST) count++;
    else if (points.tag === TEMPORALITY) temporality = points.value;
    else if (points.tag === MONOTONIC) monotonic = points.value !== 0;
    else points.skipUnknown(0b10);
  }
  if (count === 0) return;
  let flaw = ofScope;
  if (flaw === PointFlaw.None) flaw = takeTemporality(temporality);
  if (flaw === PointFlaw.None) flaw = describe(help, unit, monotonic);
  if (flaw === PointFlaw.None) addDataPoints(start, end);
  else refusePoints(flaw, count, metric.givenName);
}

function takeTemporality(given: u64): PointFlaw {
  const temporality = metric.kind === GAUGE || metric.kind === SUMMARY ? CUMULATIVE : given;
  if (temporality !== CUMULATIVE && temporality !== DELTA) return PointFlaw.NoTemporality;
  if (!has(OtlpOption.EmitDeltas)) return temporality === DELTA ? PointFlaw.Delta : PointFlaw.None;
  // An empty value removes the label, so no attribute can pass a cumulative series off as a delta.
  imposed.set(TEMPORALITY_LABEL, temporality === DELTA ? DELTA_WORD : EMPTY_TEXT);
  forgetLabels();
  return PointFlaw.None;
}

function describe(help: Text, unit: Text, monotonic: bool): PointFlaw {
  if (!isUtf8Text(metric.givenName) || !isUtf8Text(help) || !isUtf8Text(unit)) return PointFlaw.NotUtf8;
  const type = typeOf(metric.kind, monotonic);
  if (!equalTexts(unit, lastUnit)) {
    unitName = takeUnit(unit);
    lastUnit = unit;
  }
  metric.name = unitName === 0 ? 0 : metricNameOf(metric.givenName, type, metric.kind === GAUGE);
  if (metric.name === 0) return PointFlaw.BadMetricName;
  charge(<u64>textLength(help));
  metric.metadata = metadataField(type, help, unitName);
  return PointFlaw.None;
}

function typeOf(kind: u32, monotonic: bool): u32 {
  if (kind === SUM && monotonic) return COUNTER_TYPE;
  if (kind === SUM || kind === GAUGE) return GAUGE_TYPE;
  return kind === SUMMARY ? SUMMARY_TYPE : HISTOGRAM_TYPE;
}

function addDataPoints(start: usize, end: usize): void {
  if (metric.kind === HISTOGRAM || metric.kind === SUMMARY) nameParts();
  for (points.open(start, end); points.nextEntry(); ) {
    if (points.tag !== FIRST) continue;
    let flaw = readPoint(points);
    if (flaw === PointFlaw.None) flaw = addPoint();
    if (flaw !== PointFlaw.None) {
      refusePoints(flaw, 1, metric.givenName);
      continue;
    }
    firstNs = min(firstNs, point.ns);
    lastNs = max(lastNs, point.ns);
  }
}

// @inline
function addPoint(): PointFlaw {
  const kind = metric.kind;
  if (kind === EXPONENTIAL) return addExponential(points);
  if (kind === SUMMARY) return addSummary(points);
  if (kind === HISTOGRAM) return has(OtlpOption.CustomBuckets) ? addCustomBuckets(points) : addHistogram(points);
  nameLabel.value = metric.name;
  return addWithExemplars(labels, point.value, f64.POSITIVE_INFINITY);
}
