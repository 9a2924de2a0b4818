// What the kernel leaves to the regex engine. It asks only about values that are not in its cache.
import type { Matcher } from "re2js";
import { LIMITS } from "../../model/limits.ts";
import { type Budget, groupsNamed, withinBudget } from "../regex/engine.ts";
import { parseTemplate } from "./template.ts";

/** In place of a result that would be over the limit. */
export const TOO_LONG = Symbol("too long");

/** Undefined means no match. */
export type Mapper = (value: string, budget: Budget) => string | undefined | typeof TOO_LONG;

export function matching(source: string): Mapper {
  return (value, budget) => withinBudget(budget, source, value, (regex) => (regex.test(value) ? "" : undefined));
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
  return (value, budget) =>
    withinBudget(budget, source, value, (regex) => {
      const match = regex.matcher(value);
      if (!match.find()) return undefined;
      const textOf = (group: string) =>
        groupsNamed(regex, group)
          .map((number) => match.group(number))
          .find((text) => text !== null);
      const expand = () => parts.map((part) => (typeof part === "string" ? part : (textOf(part.group) ?? "")));
      const pieces = assemble(expand, match, value);
      return pieces.reduce((sum, piece) => sum + piece.length, 0) > LIMITS.relabelledBytes ? TOO_LONG : pieces.join("");
    });
}
