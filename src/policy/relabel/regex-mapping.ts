// What the kernel leaves to the regex engine. It asks only about values that are not in its cache.
import type { Matcher, RE2JS } from "re2js";
import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { formatCount, printable } from "../../model/text.ts";
import { anchoredRegex, groupsNamed } from "../regex.ts";
import { parseTemplate } from "./template.ts";

/** In place of a result that would be over the limit. */
export const TOO_LONG = Symbol("too long");

/** What is left of the matching that one request may cause, in instructions times characters. */
export interface Budget {
  steps: number;
}

/** Undefined means no match. */
export type Mapper = (value: string, budget: Budget) => string | undefined | typeof TOO_LONG;

export function matching(source: string): Mapper {
  return (value, budget) => {
    const regex = anchoredRegex(source);
    charge(budget, source, regex.programSize(), value);
    return regex.test(value) ? "" : undefined;
  };
}

/** As the action replace: the template with the groups of the first match filled in. */
export function expanding(source: string, template: string): Mapper {
  return withMatch(source, template, (expand) => expand());
}

/** As labelmap: each match replaced in place. That differs only when stray parentheses escape the anchors. */
export function replacing(source: string, template: string): Mapper {
  return withMatch(source, template, (expand, match, value) => {
    const pieces: string[] = [];
    let from = -1;
    do {
      if (match.end() === from) continue;
      pieces.push(value.slice(Math.max(0, from), match.start()), ...expand());
      from = match.end();
    } while (pieces.length <= LIMITS.relabelledBytes && match.find());
    return [...pieces, value.slice(from)];
  });
}

type Assemble = (expand: () => string[], match: Matcher, value: string) => string[];

function withMatch(source: string, template: string, assemble: Assemble): Mapper {
  const parts = parseTemplate(template);
  return (value, budget) => {
    const regex = anchoredRegex(source);
    charge(budget, source, capturingWeight(regex), value);
    const match = regex.matcher(value);
    if (!match.find()) return undefined;
    const textOf = (group: string) =>
      groupsNamed(regex, group)
        .map((number) => match.group(number))
        .find((text) => text !== null);
    const expand = () => parts.map((part) => (typeof part === "string" ? part : (textOf(part.group) ?? "")));
    const pieces = assemble(expand, match, value);
    return pieces.reduce((sum, piece) => sum + piece.length, 0) > LIMITS.relabelledBytes ? TOO_LONG : pieces.join("");
  };
}

/** Each live thread of the engine carries its own copy of the groups. */
function capturingWeight(regex: RE2JS): number {
  return regex.programSize() * (1 + regex.groupCount() / 32);
}

const ORDINARY_LENGTH = 256;

/**
 * Matching takes at most the pattern's size times the value's length. An ordinary pattern on an ordinary value is
 * free, so only long values and large repeat counts draw on the budget.
 */
function charge(budget: Budget, source: string, weight: number, value: string): void {
  budget.steps -= Math.max(0, weight * value.length - (source.length + ORDINARY_LENGTH) * ORDINARY_LENGTH);
  if (budget.steps >= 0) return;
  const cause = `Matching ${printable(source, 80)} against these labels would take too long`;
  const last = `the last value has ${formatCount(value.length)} characters`;
  throw new RelayError("too_large", `${cause} (${last}). Shorten the values, or simplify the pattern.`);
}
