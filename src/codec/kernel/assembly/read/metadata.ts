import { Batch, FAMILY_SIZE, Family } from "../batch/layout";
import {
  METADATA_TYPE,
  V1_FAMILY_FIELDS,
  V1_FAMILY_NAME,
  V1_HELP,
  V1_UNIT,
  V2_HELP,
  V2_METADATA_FIELDS,
  V2_UNIT,
} from "../fields";
import { READER_SIZE, Reader } from "../protobuf";
import { EMPTY_TEXT, isUtf8Text, Text, textLength, textStart } from "../text";
import { resolve } from "./label-reader";
import { Flaw, noteFlaw } from "./refusal";

const fields = changetype<Reader>(memory.data(READER_SIZE, 8));
const metadata = changetype<Family>(memory.data(<i32>FAMILY_SIZE, 4));

/** Reads the 1.0 entry that `outer` stands on. */
export function readFamily(outer: Reader, family: Family): void {
  clear(family);
  fields.enter(outer);
  while (fields.next()) {
    if (fields.tag === METADATA_TYPE) family.type = <u32>fields.value;
    else if (fields.tag === V1_FAMILY_NAME) family.name = fields.text;
    else if (fields.tag === V1_HELP) family.help = fields.text;
    else if (fields.tag === V1_UNIT) family.unit = fields.text;
    else fields.skipUnknown(V1_FAMILY_FIELDS);
  }
  if (!isUtf8Text(family.name) || !isUtf8Text(family.help) || !isUtf8Text(family.unit)) noteFlaw(Flaw.NotUtf8);
}

/** Reads the `Metadata` of a 2.0 series, which has no name. The result lasts until the next call. */
export function readMetadata(batch: Batch, message: Text): Family {
  clear(metadata);
  fields.open(textStart(message), textStart(message) + textLength(message));
  while (fields.next()) {
    if (fields.tag === METADATA_TYPE) metadata.type = <u32>fields.value;
    else if (fields.tag === V2_HELP) metadata.help = resolve(batch, fields.value);
    else if (fields.tag === V2_UNIT) metadata.unit = resolve(batch, fields.value);
    else fields.skipUnknown(V2_METADATA_FIELDS);
  }
  return metadata;
}

function clear(family: Family): void {
  family.type = 0;
  family.name = EMPTY_TEXT;
  family.help = EMPTY_TEXT;
  family.unit = EMPTY_TEXT;
}
