import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { countOf, printable } from "../../model/text.ts";
import { Batch } from "../batch/batch.ts";
import { buildWithinLimits } from "../batch/build.ts";
import { NONE_REFUSED } from "../batch/refusal.ts";
import { LONGEST_NUMBER, parseFloatText } from "../exposition/float.ts";
import { asUtf8 } from "../exposition/parse.ts";
import { LineFlaw } from "../generated/kernel.ts";
import { kernelExports, provideToKernel } from "../kernel/instance.ts";
import { allocate, kernelBytes, writeText } from "../kernel/memory.ts";

const kernel = kernelExports<{
  readLines(start: number, end: number, db: number, unitNs: number, nowMs: number, maxSeries: number): number;
  stringFieldCount(): number;
}>();

export interface LineOptions {
  /** The time of a line that has none. */
  nowMs: number;
  /** As the query has it. Without one, each timestamp's size decides its unit, as in vmagent. */
  precision?: string | null;
  /** A label for the lines that have no such tag. */
  db?: string | null;
}

export interface Lines {
  /** Its `refused.units` are the fields of the bad lines, as far as they could be read. */
  batch: Batch;
  /** How many lines were bad and what was wrong with the first, or "". */
  complaint: string;
  /** How many fields were left out for being strings. */
  stringFields: number;
}

const UNIT_NS = new Map(Object.entries({ n: 1, ns: 1, u: 1e3, us: 1e3, µ: 1e3, ms: 1e6, s: 1e9, m: 6e10, h: 3.6e12 }));
const NEWLINE = 0x0a;

type FlawCode = (typeof LineFlaw)[Exclude<keyof typeof LineFlaw, "None">];

const FLAWS: Record<FlawCode, string> = {
  [LineFlaw.TagWithoutValue]: "has a tag with no = (write a space or a comma in a name with a backslash before it)",
  [LineFlaw.RepeatedTag]: "has a tag twice, or one named __name__",
  [LineFlaw.TooManyTags]: `has more tags than fit the limit of ${LIMITS.labelsPerSeries} labels`,
  [LineFlaw.NoFields]: "has no fields (a line is: measurement,tag=value field=1 timestamp)",
  [LineFlaw.FieldWithoutValue]:
    "has a field that is not name=value (write a space in a tag with a backslash before it)",
  [LineFlaw.UnclosedString]: 'has a string with no closing quote (write a quote inside one as \\")',
  [LineFlaw.BadValue]: "has a value that is not a number, a boolean or a string in double quotes",
  [LineFlaw.BadTime]: "ends with something other than a whole number as its timestamp",
  [LineFlaw.TimeOutOfRange]: "has a timestamp that is out of range (check the precision)",
  [LineFlaw.NotUtf8]: "is not UTF-8",
};

const decoder = new TextDecoder();

/** What is refused in the course of one `readLines`. */
let bad: { lines: number; fields: number; flaw: number; at: number };

provideToKernel("refuseLine", (flaw, at, fields) => {
  if (bad.lines++ === 0) Object.assign(bad, { flaw, at });
  bad.fields += Math.max(fields, 1);
});
provideToKernel("readRareFloat", (start, end, to) => {
  if (end - start > LONGEST_NUMBER) return false;
  const value = parseFloatText(String.fromCharCode(...kernelBytes().subarray(start, end)));
  if (value !== undefined) new DataView(kernelBytes().buffer).setFloat64(to, value, true);
  return value !== undefined;
});

/** Reads line protocol, and leaves out the bad lines. The batch lives until the caller's kernel scope ends. */
export function readLines(bytes: Uint8Array, { nowMs, precision, db }: LineOptions): Lines {
  const body = asUtf8(bytes);
  const unitNs = unitOf(precision);
  const start = allocate(body.length + 1);
  kernelBytes().set(body, start);
  kernelBytes()[start + body.length] = NEWLINE;
  bad = { lines: 0, fields: 0, flaw: LineFlaw.None, at: 0 };
  const address = buildWithinLimits("send fewer lines in each (in Telegraf, lower metric_batch_size)", (maxSeries) =>
    kernel.readLines(start, start + body.length + 1, writeText(db ?? ""), unitNs, nowMs, maxSeries),
  );
  const batch = new Batch(address, { ...NONE_REFUSED, units: bad.fields });
  return { batch, complaint: complaintOf(body, bad.at - start), stringFields: kernel.stringFieldCount() };
}

function unitOf(precision: LineOptions["precision"]): number {
  const unitNs = precision ? UNIT_NS.get(precision) : 0;
  if (unitNs !== undefined) return unitNs;
  throw new RelayError("invalid", `precision is "${printable(precision ?? "", 20)}": give ns, us, ms, s, m or h`);
}

function complaintOf(body: Uint8Array, at: number): string {
  if (bad.lines === 0) return "";
  let line = 1;
  for (let i = 0; i < at; i++) if (body[i] === NEWLINE) line++;
  const [rest = ""] = decoder.decode(body.subarray(at, at + 200)).split(/[\r\n]/, 1);
  const place = rest && `, at "${printable(rest, 40)}"`;
  return `${countOf(bad.lines, "line")} refused: line ${line} ${FLAWS[bad.flaw as FlawCode]}${place}`;
}
