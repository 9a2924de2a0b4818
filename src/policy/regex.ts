import { RE2JS } from "re2js";
import { messageOf } from "../model/error.ts";
import { KiB, LIMITS } from "../model/limits.ts";
import { printable } from "../model/text.ts";

// Each compiled expression may grow a DFA, so only the most recently used are kept.
const MAX_COMPILED = 128;
const DFA_BYTES = 64 * KiB;
const compiled = new Map<string, RE2JS>();

/** A pattern as Prometheus reads it: RE2, anchored at both ends, with `.` matching a newline. */
export function anchoredRegex(source: string): RE2JS {
  const regex = compiled.get(source) ?? compile(`^(?s:${source})$`);
  compiled.delete(source);
  compiled.set(source, regex);
  if (compiled.size > MAX_COMPILED) compiled.delete(compiled.keys().next().value ?? "");
  return regex;
}

const REPEAT_MARK = "__repeat_";

function compile(expression: string): RE2JS {
  const regex = RE2JS.compile(withDistinctNames(expression));
  // The default is 8 MiB for each expression. Past its budget the engine drops states, and stays linear.
  const dfa = regex.re2().dfa;
  dfa.maxMem = dfa.memBudget = dfa.stateBudget = DFA_BYTES + regex.programSize() * 16;
  return regex;
}

/** Go lets groups share a name, and re2js does not. Escapes and classes are matched only to pass over them. */
function withDistinctNames(expression: string): string {
  const seen = new Set<string>();
  return expression.replace(
    /\\Q.*?(?:\\E|$)|\\.|\[\^?\]?(?:\[:\w+:\]|\\.|[^\]\\])*\]?|\(\?P?<(\w+)>/gs,
    (token, name, at) => {
      if (name && seen.has(name)) return `(?P<${name}${REPEAT_MARK}${at}>`;
      seen.add(name);
      return token;
    },
  );
}

/** The groups that `$reference` may mean, in order. Go reads `01`, with its leading zero, as a name. */
export function groupsNamed(regex: RE2JS, reference: string): number[] {
  if (/^(0|[1-9]\d{0,8})$/.test(reference)) return Number(reference) <= regex.groupCount() ? [Number(reference)] : [];
  return Object.entries(regex.namedGroups())
    .filter(([name]) => name === reference || name.startsWith(reference + REPEAT_MARK))
    .map(([, number]) => number);
}

const PLAIN_ALTERNATIVES = /^[\w:|/ -]*$/;

/** Why `source` cannot be used as a pattern, if it cannot. */
export function regexFault(source: string): string | undefined {
  if (source.length > LIMITS.patternLength) {
    return `the pattern has ${source.length} characters and the limit is ${LIMITS.patternLength}; split it over several rules`;
  }
  if (PLAIN_ALTERNATIVES.test(source)) return undefined;
  try {
    const size = anchoredRegex(source).programSize();
    if (size <= LIMITS.patternInstructions) return undefined;
    return `the pattern compiles to ${size} instructions and the limit is ${LIMITS.patternInstructions}; use smaller repeat counts`;
  } catch (error) {
    const cause = messageOf(error)
      .replace("error parsing regexp: ", "")
      .replace(`^(?s:${source})$`, () => source);
    return `not a valid RE2 pattern: ${printable(cause, 200)}${hintFor(source)}`;
  }
}

function hintFor(source: string): string {
  if (/\(\?<?[=!]/.test(source)) return "; RE2 has no lookaround, so swap keep and drop, or use two rules";
  if (/\\[1-9]/.test(source)) return "; RE2 has no backreferences, but keepequal and dropequal compare two labels";
  if (source.startsWith("*")) return '; write ".*" to match anything';
  return "";
}
