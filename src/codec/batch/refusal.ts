import { LIMITS } from "../../model/limits.ts";
import { printable } from "../../model/text.ts";
import { Flaw, Refusals } from "../generated/kernel.ts";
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

const quoted = (text: number) => `"${printable(readText(text), 100)}"`;

type FlawCode = (typeof Flaw)[Exclude<keyof typeof Flaw, "None">];

const FLAWS: Record<FlawCode, (detail: number, symbols: number) => string> = {
  [Flaw.NoMetricName]: () => "has no metric name (the label __name__)",
  [Flaw.EmptyLabelName]: () => "has a label with an empty name",
  [Flaw.RepeatedLabel]: (name) => `has a duplicate label name: ${quoted(name)} is repeated`,
  [Flaw.NotUtf8]: () => "has text that is not valid UTF-8",
  [Flaw.TooManyLabels]: (count) => `has ${count} labels, over the limit of ${LIMITS.labelsPerSeries}`,
  [Flaw.OddReferences]: (count) => `has an odd number of label references (${count} in labels_refs)`,
  [Flaw.ReferenceOutOfRange]: (reference, symbols) =>
    `has the symbol reference ${reference}, out of range for a table of ${symbols} symbols`,
  [Flaw.BrokenBuckets]: () => "has a custom-bucket histogram whose buckets do not fit its bounds (custom_values)",
  [Flaw.WrongSpans]: () => "has a histogram whose spans do not cover just as many buckets as it has",
  [Flaw.NegativeBucket]: () => "has a histogram with a bucket whose count is negative",
  [Flaw.WrongCount]: () => "has a histogram whose count is not the sum of its buckets",
};

export function readRefused(record: number, symbols: number): Refused {
  const field = (name: keyof typeof Refusals) => fieldOf(record, Refusals[name]);
  if (field("series") === 0) return NONE_REFUSED;
  const name = field("name") === 0 ? "" : ` (${quoted(field("name"))})`;
  const flaw = FLAWS[field("flaw") as FlawCode](field("detail"), symbols);
  return { series: field("series"), units: field("units"), reason: `series ${field("position")}${name} ${flaw}` };
}
