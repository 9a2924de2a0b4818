// re2js, with bounds on the memory that its patterns hold and on the work that one request may cause.
import { LRUCache } from "lru-cache";
import { RE2JS } from "re2js";
import { RelayError } from "../../model/error.ts";
import { KiB, LIMITS } from "../../model/limits.ts";
import { formatCount, printable } from "../../model/text.ts";
import { patternSize, REPEAT_MARK, withDistinctNames } from "./syntax.ts";

/** What is left of the matching that one request may cause. A step is one instruction tried at one character. */
export interface Budget {
  steps: number;
}

/** Sizes are those of `patternSize`, whose unit takes up to 250 bytes once compiled. */
const CACHE_SIZE = LIMITS.patternSize + 16 * KiB;
const SIZE_PER_ENTRY = 128;
const DFA_BYTES_PER_SIZE = 128;

const compiled = new LRUCache<string, { regex: RE2JS; size: number }>({
  maxSize: CACHE_SIZE,
  sizeCalculation: ({ size }) => Math.min(size, CACHE_SIZE),
});
let stepsLeft = Number.POSITIVE_INFINITY;

class OutOfSteps extends Error {}

/** A pattern as Prometheus reads it: RE2, anchored at both ends, with `.` matching a newline. */
export function anchoredRegex(source: string): RE2JS {
  const entry = compiled.get(source) ?? compile(source);
  compiled.set(source, entry);
  return entry.regex;
}

const STEPS_TO_COMPILE = 256;

function compile(source: string): { regex: RE2JS; size: number } {
  const size = SIZE_PER_ENTRY + patternSize(source);
  spend(size * STEPS_TO_COMPILE);
  const regex = RE2JS.compile(`^(?s:${withDistinctNames(source)})$`);
  const { dfa, prog } = regex.re2();
  // The default is 8 MiB for each pattern. Past its budget the engine drops states, and stays linear.
  dfa.maxMem = dfa.memBudget = dfa.stateBudget = size * DFA_BYTES_PER_SIZE;
  // The clock stands still on Workers, and re2js has no limit of its own. But it reads this property at every step.
  const instructions: unknown = prog.inst;
  const stepCost = 1 + (regex.groupCount() >> 5);
  Object.defineProperty(prog, "inst", {
    get() {
      spend(stepCost);
      return instructions;
    },
  });
  return { regex, size };
}

function spend(steps: number): void {
  stepsLeft -= steps;
  if (stepsLeft < 0) throw new OutOfSteps();
}

/** Ordinary patterns stay below this, and so never draw on the budget however many values a request has. */
const FREE_STEPS_PER_CHARACTER = 32;

/** Runs `match`, which applies the pattern to `value`. Throws `too_large` in the step that passes the budget. */
export function withinBudget<T>(budget: Budget, source: string, value: string, match: (regex: RE2JS) => T): T {
  stepsLeft = budget.steps + (value.length + 16) * FREE_STEPS_PER_CHARACTER;
  try {
    return match(anchoredRegex(source));
  } catch (error) {
    if (!(error instanceof OutOfSteps)) throw error;
    const cause = `Matching ${printable(source, 80)} against these labels takes too long`;
    const last = `the last value has ${formatCount(value.length)} characters`;
    throw new RelayError("too_large", `${cause} (${last}). Simplify the pattern, or send fewer or shorter values.`);
  } finally {
    budget.steps = Math.min(budget.steps, stepsLeft);
    stepsLeft = Number.POSITIVE_INFINITY;
  }
}

/** The groups that `$reference` may mean, in order. Go reads `01`, with its leading zero, as a name. */
export function groupsNamed(regex: RE2JS, reference: string): number[] {
  if (/^(0|[1-9]\d{0,8})$/.test(reference)) return Number(reference) <= regex.groupCount() ? [Number(reference)] : [];
  return Object.entries(regex.namedGroups())
    .filter(([name]) => name === reference || name.startsWith(reference + REPEAT_MARK))
    .map(([, number]) => number);
}
