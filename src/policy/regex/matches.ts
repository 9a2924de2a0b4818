import { LIMITS } from "../../model/limits.ts";
import { withinBudget } from "./engine.ts";
import { plainPattern } from "./plain-pattern.ts";

/** Whether a pattern matches a whole value. For cold paths: on the data path the kernel matches, and caches. */
export function matchesWhole(source: string, value: string): boolean {
  const plain = plainPattern(source);
  if (!plain)
    return withinBudget({ steps: LIMITS.explainedMatchingSteps }, source, value, (regex) => regex.test(value));
  return (
    plain.literals.includes(value) ||
    plain.affixes.some(
      ({ prefix, suffix, minGap }) =>
        value.length >= prefix.length + minGap + suffix.length && value.startsWith(prefix) && value.endsWith(suffix),
    )
  );
}
