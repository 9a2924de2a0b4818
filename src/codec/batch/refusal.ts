import { LIMITS } from "../../model/limits.ts";
import { printable } from "../../model/text.ts";
import { readText } from "../kernel/memory.ts";
import { fieldOf } from "./layout.ts";

/** The series of a request that were left out. A metadata entry that is not UTF-8 counts as one. */
export interface Refused {
  series: number;
  units: number;
  /** What was wrong with the first of them, or "". */
  reason: string;
}

export const NONE_REFUSED: Refused = { series: 0, units: 0, reason: "" };

/** `Refusals` in ../kernel/assembly/read/refusal.ts. */
const REFUSALS = { series: 0, units: 1, flaw: 2, detail: 3, position: 4, name: 5 };

const quoted = (text: number) => `"${printable(readText(text), 100)}"`;

/** In the order of `Flaw`, after `None`. */
const FLAWS: ((detail: number, symbols: number) => string)[] = [
  () => "has no metric name (the label __name__)",
  () => "has a label with an empty name",
  (name) => `has a duplicate label name: ${quoted(name)} is repeated`,
  () => "has text that is not valid UTF-8",
  (count) => `has ${count} labels, over the limit of ${LIMITS.labelsPerSeries}`,
  (count) => `has an odd number of label references (${count} in labels_refs)`,
  (reference, symbols) => `has the symbol reference ${reference}, out of range for a table of ${symbols} symbols`,
  () => "has a custom-bucket histogram whose buckets do not fit its bounds (custom_values)",
];

export function readRefused(record: number, symbols: number): Refused {
  const field = (name: keyof typeof REFUSALS) => fieldOf(record, REFUSALS[name]);
  if (field("series") === 0) return NONE_REFUSED;
  const name = field("name") === 0 ? "" : ` (${quoted(field("name"))})`;
  const flaw = FLAWS[field("flaw") - 1]?.(field("detail"), symbols);
  return { series: field("series"), units: field("units"), reason: `series ${field("position")}${name} ${flaw}` };
}
