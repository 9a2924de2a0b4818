// How the names of a family's series follow from the family's name and type.
import { equalBytes } from "../bytes";
import { Text, textLength, textStart } from "../text";

const COUNTER: u32 = 1 << 1;
const HISTOGRAM: u32 = 1 << 3;
const GAUGE_HISTOGRAM: u32 = 1 << 4;
const SUMMARY: u32 = 1 << 5;
const INFO: u32 = 1 << 6;
const DISTRIBUTIONS: u32 = HISTOGRAM | GAUGE_HISTOGRAM | SUMMARY;

export const BUCKET: Text = memory.data<u8>([7, 0x5f, 0x62, 0x75, 0x63, 0x6b, 0x65, 0x74]);
export const SUM: Text = memory.data<u8>([4, 0x5f, 0x73, 0x75, 0x6d]);
export const COUNT: Text = memory.data<u8>([6, 0x5f, 0x63, 0x6f, 0x75, 0x6e, 0x74]);
const GSUM: Text = memory.data<u8>([5, 0x5f, 0x67, 0x73, 0x75, 0x6d]);
const GCOUNT: Text = memory.data<u8>([7, 0x5f, 0x67, 0x63, 0x6f, 0x75, 0x6e, 0x74]);
const CREATED: Text = memory.data<u8>([8, 0x5f, 0x63, 0x72, 0x65, 0x61, 0x74, 0x65, 0x64]);
const TOTAL: Text = memory.data<u8>([6, 0x5f, 0x74, 0x6f, 0x74, 0x61, 0x6c]);
const INFO_SUFFIX: Text = memory.data<u8>([5, 0x5f, 0x69, 0x6e, 0x66, 0x6f]);

/** The length of `name` without the suffix that `findSuffix` found. */
export let stemLength: usize = 0;

/** Returns a bit for each type of family whose series may end as `name` does. */
export function findSuffix(name: Text): u32 {
  if (endsWith(name, BUCKET)) return HISTOGRAM | GAUGE_HISTOGRAM;
  if (endsWith(name, SUM) || endsWith(name, COUNT)) return DISTRIBUTIONS;
  if (endsWith(name, TOTAL)) return COUNTER;
  if (endsWith(name, GSUM) || endsWith(name, GCOUNT)) return GAUGE_HISTOGRAM;
  if (endsWith(name, CREATED)) return COUNTER | HISTOGRAM | SUMMARY;
  return endsWith(name, INFO_SUFFIX) ? INFO : 0;
}

// @inline
export function hasType(types: u32, type: u32): bool {
  return type < 32 && ((types >> type) & 1) !== 0;
}

export function isDistribution(type: u32): bool {
  return hasType(DISTRIBUTIONS, type);
}

function endsWith(name: Text, suffix: Text): bool {
  const length = textLength(suffix);
  stemLength = textLength(name) - length;
  return <isize>stemLength > 0 && equalBytes(textStart(name) + stemLength, textStart(suffix), length);
}
