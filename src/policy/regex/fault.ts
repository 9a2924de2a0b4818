import { messageOf } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { formatCount, printable } from "../../model/text.ts";
import { anchoredRegex } from "./engine.ts";
import { plainPattern } from "./plain-pattern.ts";
import { patternSize } from "./syntax.ts";

/** Why `source` cannot be used as a pattern, if it cannot. */
export function regexFault(source: string): string | undefined {
  if (source.length > LIMITS.patternLength) {
    return `the pattern has ${source.length} characters and the limit is ${LIMITS.patternLength}; split it over several rules`;
  }
  if (plainPattern(source)) return undefined;
  return sizeFault("the pattern", patternSize(source)) ?? syntaxFault(source);
}

/** `size` is a `patternSize`, or the sum of several. */
export function sizeFault(subject: string, size: number): string | undefined {
  if (size <= LIMITS.patternSize) return undefined;
  const sizes = `${formatCount(size)}, and the limit is ${formatCount(LIMITS.patternSize)}`;
  return `the size of ${subject} with repeats written out is ${sizes}; use smaller counts, and fewer groups and Unicode classes`;
}

function syntaxFault(source: string): string | undefined {
  try {
    anchoredRegex(source);
    return undefined;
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
