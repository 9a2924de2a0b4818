// The tags of OTLP's metrics, as in opentelemetry-proto. A `_FIELDS` constant has a bit for each field that is read.
import { BYTES, FIXED64, VARINT } from "../protobuf";

/** The list in a request, a gauge, a sum and so on; or what a `ResourceMetrics` or a `ScopeMetrics` is about. */
export const FIRST: u32 = (1 << 3) | BYTES;
/** The scopes of a `ResourceMetrics`, or the metrics of a `ScopeMetrics`. */
export const MEMBERS: u32 = (2 << 3) | BYTES;
export const SCHEMA_URL: u32 = (3 << 3) | BYTES;
export const GROUP_FIELDS: u32 = 0b1110;

export const RESOURCE_ATTRIBUTE: u32 = (1 << 3) | BYTES;
export const SCOPE_NAME: u32 = (1 << 3) | BYTES;
export const SCOPE_VERSION: u32 = (2 << 3) | BYTES;
export const SCOPE_ATTRIBUTE: u32 = (3 << 3) | BYTES;

export const KEY: u32 = (1 << 3) | BYTES;
export const VALUE: u32 = (2 << 3) | BYTES;
export const STRING_VALUE: u32 = (1 << 3) | BYTES;
export const BOOL_VALUE: u32 = (2 << 3) | VARINT;
export const INT_VALUE: u32 = (3 << 3) | VARINT;

export const METRIC_NAME: u32 = (1 << 3) | BYTES;
export const METRIC_DESCRIPTION: u32 = (2 << 3) | BYTES;
export const METRIC_UNIT: u32 = (3 << 3) | BYTES;
export const GAUGE: u32 = (5 << 3) | BYTES;
export const SUM: u32 = (7 << 3) | BYTES;
export const HISTOGRAM: u32 = (9 << 3) | BYTES;
export const EXPONENTIAL: u32 = (10 << 3) | BYTES;
export const SUMMARY: u32 = (11 << 3) | BYTES;
export const METRIC_FIELDS: u32 = 0b111010101110;

export const TEMPORALITY: u32 = (2 << 3) | VARINT;
export const MONOTONIC: u32 = (3 << 3) | VARINT;
export const DELTA: u64 = 1;
export const CUMULATIVE: u64 = 2;

export const START_TIME: u32 = (2 << 3) | FIXED64;
export const TIME: u32 = (3 << 3) | FIXED64;
/** A number's double, or the count of any other point. */
export const DOUBLE_OR_COUNT: u32 = (4 << 3) | FIXED64;
export const POINT_SUM: u32 = (5 << 3) | FIXED64;
export const AS_INT: u32 = (6 << 3) | FIXED64;
export const POINT_FIELDS: u32 = 0b11100;
export const NO_RECORDED_VALUE: u64 = 1;

export const BUCKET_COUNT: u32 = (6 << 3) | FIXED64;
export const EXPLICIT_BOUND: u32 = (7 << 3) | FIXED64;

export const SCALE: u32 = (6 << 3) | VARINT;
export const ZERO_COUNT: u32 = (7 << 3) | FIXED64;
export const POSITIVE: u32 = (8 << 3) | BYTES;
export const NEGATIVE: u32 = (9 << 3) | BYTES;
export const BUCKETS_OFFSET: u32 = (1 << 3) | VARINT;
export const BUCKETS_COUNT: u32 = (2 << 3) | VARINT;

export const QUANTILE_VALUES: u32 = (6 << 3) | BYTES;
export const QUANTILE: u32 = (1 << 3) | FIXED64;
export const QUANTILE_VALUE: u32 = (2 << 3) | FIXED64;

export const EXEMPLAR_NANOS: u32 = (2 << 3) | FIXED64;
export const EXEMPLAR_DOUBLE: u32 = (3 << 3) | FIXED64;
export const SPAN_ID: u32 = (4 << 3) | BYTES;
export const TRACE_ID: u32 = (5 << 3) | BYTES;
export const EXEMPLAR_ATTRIBUTE: u32 = (7 << 3) | BYTES;

// Each kind of point numbers these three differently.

export function attributeTag(kind: u32): u32 {
  return ((kind === HISTOGRAM ? 9 : kind === EXPONENTIAL ? 1 : 7) << 3) | BYTES;
}

export function flagsTag(kind: u32): u32 {
  return ((kind === HISTOGRAM || kind === EXPONENTIAL ? 10 : 8) << 3) | VARINT;
}

/** 0 for a gauge, whose exemplars Prometheus leaves out, and for a summary, which has none. */
export function exemplarsTag(kind: u32): u32 {
  if (kind === GAUGE || kind === SUMMARY) return 0;
  return ((kind === HISTOGRAM ? 8 : kind === EXPONENTIAL ? 11 : 5) << 3) | BYTES;
}
