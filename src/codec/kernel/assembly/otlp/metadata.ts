import { allocate } from "../arena";
import { addSymbol } from "../batch/build";
import { METADATA_TYPE, V2_HELP, V2_METADATA, V2_UNIT } from "../fields";
import { Text, textLength } from "../text";
import { closeField, openField, putNumber } from "../write/put";

// The types of remote write's metadata.
export const COUNTER_TYPE: u32 = 1;
export const GAUGE_TYPE: u32 = 2;
export const HISTOGRAM_TYPE: u32 = 3;
export const SUMMARY_TYPE: u32 = 5;

export const METADATA_ROOM: usize = 16;

/** A `Metadata` field of 2.0, for all the series of one metric. */
export function metadataField(type: u32, help: Text, unit: Text): usize {
  const field = allocate(METADATA_ROOM);
  const content = openField(field, V2_METADATA);
  let to = putNumber(content, METADATA_TYPE, type);
  if (textLength(help) > 0) to = putNumber(to, V2_HELP, addSymbol(help));
  if (textLength(unit) > 0) to = putNumber(to, V2_UNIT, addSymbol(unit));
  closeField(content, to);
  return field;
}
