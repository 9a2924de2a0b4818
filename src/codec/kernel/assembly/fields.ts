// The tags of remote write, as in proto/: the field number times eight, plus the wire type.
// A `_FIELDS` constant has a bit for each field number that its message knows.
import { BYTES, FIXED64, VARINT } from "./protobuf";

export const V1_SERIES: u32 = (1 << 3) | BYTES;
export const V1_FAMILY: u32 = (3 << 3) | BYTES;
export const V2_SYMBOL: u32 = (4 << 3) | BYTES;
export const V2_SERIES: u32 = (5 << 3) | BYTES;
export const REQUEST_FIELDS: u32 = 0b111010;

/** In a series and in an exemplar: a label of 1.0, or packed references of 2.0. */
export const LABELS: u32 = (1 << 3) | BYTES;
export const V2_REFERENCE: u32 = (1 << 3) | VARINT;
export const SAMPLE: u32 = (2 << 3) | BYTES;
const V1_EXEMPLAR: u32 = (3 << 3) | BYTES;
const V1_HISTOGRAM: u32 = (4 << 3) | BYTES;
export const V2_HISTOGRAM: u32 = (3 << 3) | BYTES;
const V2_EXEMPLAR: u32 = (4 << 3) | BYTES;
export const V2_METADATA: u32 = (5 << 3) | BYTES;
export const V2_CREATED: u32 = (6 << 3) | VARINT;
export const V1_SERIES_FIELDS: u32 = 0b11110;
export const V2_SERIES_FIELDS: u32 = 0b1111110;

export const LABEL_NAME: u32 = (1 << 3) | BYTES;
export const LABEL_VALUE: u32 = (2 << 3) | BYTES;
export const LABEL_FIELDS: u32 = 0b110;

export const SAMPLE_VALUE: u32 = (1 << 3) | FIXED64;
export const SAMPLE_TIME: u32 = (2 << 3) | VARINT;
export const V2_SAMPLE_START: u32 = (3 << 3) | VARINT;
export const SAMPLE_FIELDS: u32 = 0b110;

export const EXEMPLAR_VALUE: u32 = (2 << 3) | FIXED64;
export const EXEMPLAR_TIME: u32 = (3 << 3) | VARINT;
export const EXEMPLAR_FIELDS: u32 = 0b1110;

export const METADATA_TYPE: u32 = (1 << 3) | VARINT;
export const V1_FAMILY_NAME: u32 = (2 << 3) | BYTES;
export const V1_HELP: u32 = (4 << 3) | BYTES;
export const V1_UNIT: u32 = (5 << 3) | BYTES;
export const V1_FAMILY_FIELDS: u32 = 0b110110;
export const V2_HELP: u32 = (3 << 3) | VARINT;
export const V2_UNIT: u32 = (4 << 3) | VARINT;
export const V2_METADATA_FIELDS: u32 = 0b11010;

export const COUNT_INT: u32 = (1 << 3) | VARINT;
export const COUNT_FLOAT: u32 = (2 << 3) | FIXED64;
export const SUM: u32 = (3 << 3) | FIXED64;
export const SCHEMA: u32 = (4 << 3) | VARINT;
export const ZERO_THRESHOLD: u32 = (5 << 3) | FIXED64;
export const ZERO_COUNT_INT: u32 = (6 << 3) | VARINT;
export const ZERO_COUNT_FLOAT: u32 = (7 << 3) | FIXED64;
export const NEGATIVE_SPAN: u32 = (8 << 3) | BYTES;
export const NEGATIVE_DELTA: u32 = (9 << 3) | VARINT;
export const NEGATIVE_COUNT: u32 = (10 << 3) | FIXED64;
export const POSITIVE_SPAN: u32 = (11 << 3) | BYTES;
export const POSITIVE_DELTA: u32 = (12 << 3) | VARINT;
export const POSITIVE_COUNT: u32 = (13 << 3) | FIXED64;
export const RESET_HINT: u32 = (14 << 3) | VARINT;
export const HISTOGRAM_TIME: u32 = (15 << 3) | VARINT;
export const CUSTOM_BOUND: u32 = (16 << 3) | FIXED64;
export const V2_HISTOGRAM_START: u32 = (17 << 3) | VARINT;
export const HISTOGRAM_FIELDS: u32 = 0x1fffe;

export const SPAN_OFFSET: u32 = (1 << 3) | VARINT;
export const SPAN_LENGTH: u32 = (2 << 3) | VARINT;
export const SPAN_FIELDS: u32 = 0b110;

// @inline
export function histogramTag(version: u32): u32 {
  return version === 1 ? V1_HISTOGRAM : V2_HISTOGRAM;
}

// @inline
export function exemplarTag(version: u32): u32 {
  return version === 1 ? V1_EXEMPLAR : V2_EXEMPLAR;
}
