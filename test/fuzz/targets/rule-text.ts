import { expect } from "vitest";
import { mutateText } from "../../../scripts/rig/random.ts";
import { checkRules } from "../../../src/config/rule-list.ts";
import { anchoredRegex } from "../../../src/policy/regex/engine.ts";
import { matchesWhole } from "../../../src/policy/regex/matches.ts";
import { plainPattern } from "../../../src/policy/regex/plain-pattern.ts";
import { explainRules } from "../../../src/policy/relabel/explain.ts";
import { previewRules } from "../../../src/policy/relabel/preview.ts";
import { parseSeriesList } from "../../../src/policy/series-list.ts";
import { randomPattern, randomValue } from "../../policy/relabel/generate.ts";
import { type FuzzTarget, unlessRefused } from "../target.ts";

const RULES = `write_relabel_configs:
  - {source_labels: [job, a], regex: '(?P<n>.+);(\\d{1,3})?', target_label: $n, replacement: $2-x}
  - {action: labelmap, regex: j(.*)}
`;
const SERIES = '# HELP up Help.\nup{job="api",a="1"} 1 1700000000\n{"a.b", job="é\\n"} => NaN\n';
const SYNTAX = ["(?:", "(?i)", ".*", ".+", "\\Q", "\\E", "\\.", "\\é", "{2}", "[[:alpha:]]", "(?P<n>", "^"];

/** A pattern that is kept out of the regex engine must be one that the engine accepts, and mean the same. */
function checkPlainPattern(random): void {
  const regex = mutateText(random, randomPattern(random), SYNTAX).toWellFormed();
  const plain = plainPattern(regex);
  if (!plain) return;
  const near = [...plain.literals, ...plain.affixes.map(({ prefix, suffix }) => prefix + suffix)].slice(0, 4);
  for (const value of [...near, ...random.list(4, 4, () => randomValue(random))]) {
    expect(matchesWhole(regex, value), regex).toBe(anchoredRegex(regex).test(value));
    const rule = { action: "replace", source_labels: ["a"], regex, target_label: "b", replacement: "<$0>" };
    const match = anchoredRegex(regex).test(value);
    expect(explainRules([rule], { a: value }).result.b, regex).toBe(match ? `<${value}>` : undefined);
  }
}

export default {
  run(random) {
    for (let count = 0; count < 5; count++) checkPlainPattern(random);
    const { value: rules, findings } = checkRules(mutateText(random, RULES, SYNTAX));
    expect(rules === undefined).toBe(findings.some(({ severity }) => severity === "error"));
    const series = unlessRefused(() => parseSeriesList(mutateText(random, SERIES))) ?? [{ job: "api" }];
    expect(previewRules(rules ?? [], series).series).toHaveLength(series.length);
  },
} satisfies FuzzTarget;
