import type { Batch } from "../codec/batch/batch.ts";
import { memoize } from "../model/memoize.ts";
import { type PlainPattern, plainPattern } from "./regex/plain-pattern.ts";
import { applyRules } from "./relabel/apply.ts";
import { Mappings } from "./relabel/mappings.ts";
import { type Instruction, type Program, programOf } from "./relabel/program.ts";
import type { Matcher, Selector } from "./selector.ts";

/** The series that match any of the selectors. Pass the same array each time, and it is compiled once. */
export function keepMatching(batch: Batch, selectors: readonly Selector[]): Batch {
  return applyRules(batch, compileSelectors(selectors)).batch;
}

/** Each selector is a run of keep and drop rules that ends in accepting, and whose failure goes on to the next. */
const compileSelectors = memoize((selectors: readonly Selector[]): Program => {
  const mappings = new Mappings();
  const instructions: Instruction[] = [];
  for (const tests of testsFor(selectors, mappings)) {
    const otherwise = instructions.length + tests.length + 1;
    instructions.push(...tests.map((test) => ({ ...test, otherwise })), { operation: "accept" });
  }
  instructions.push({ operation: "drop", mapping: mappings.match("") });
  return programOf(instructions, mappings);
});

/** A whitelist is mostly bare metric names. Selectors that only list values of one label become a single lookup. */
function testsFor(selectors: readonly Selector[], mappings: Mappings): Instruction[][] {
  const listsByLabel = new Map<string, PlainPattern[]>();
  const others: Instruction[][] = [];
  for (const selector of selectors) {
    const [only] = selector;
    const values = only && selector.length === 1 && !isNegative(only) ? plainOf(only) : undefined;
    if (only && values) (listsByLabel.get(only.name) ?? listsByLabel.set(only.name, []).get(only.name))?.push(values);
    else others.push(selector.map((matcher) => testFor(matcher, mappings)));
  }
  const lookups = [...listsByLabel].map(([name, lists]): Instruction[] => {
    const union = { literals: lists.flatMap((list) => list.literals), affixes: lists.flatMap((list) => list.affixes) };
    return [{ operation: "keep", sources: [name], mapping: mappings.matchPlain(union) }];
  });
  return [...lookups, ...others];
}

function testFor(matcher: Matcher, mappings: Mappings): Instruction {
  const plain = plainOf(matcher);
  const mapping = plain ? mappings.matchPlain(plain) : mappings.match(matcher.value);
  return { operation: isNegative(matcher) ? "drop" : "keep", sources: [matcher.name], mapping };
}

function isNegative({ operator }: Matcher): boolean {
  return operator.startsWith("!");
}

function plainOf({ operator, value }: Matcher): PlainPattern | undefined {
  return operator.endsWith("~") ? plainPattern(value) : { literals: [value], affixes: [] };
}
