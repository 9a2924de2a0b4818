import { expect } from "vitest";
import { compileRules } from "../../../src/policy/relabel/compile.ts";
import { explainRules } from "../../../src/policy/relabel/explain.ts";
import { relabelRulesSchema } from "../../../src/policy/relabel/rule.ts";
import { randomLabels, randomRule } from "../../policy/relabel/generate.ts";
import { referenceRelabel } from "../../policy/relabel/reference.ts";
import { isSendable, relabelRequest } from "../../support/relabel.ts";
import { FORMATS } from "../../support/remote-write.ts";
import type { FuzzTarget } from "../target.ts";

/** The engine agrees with the plain reference on random rules: in labels, in counts, and when it explains. */
export default {
  run(random) {
    const rules = relabelRulesSchema.parse(random.list(1, 5, () => randomRule(random)));
    const series = random.list(1, 20, () => randomLabels(random));
    const expected = series.map((labels) => referenceRelabel(rules, labels));
    const count = (holds) => expected.filter(holds).length;
    const context = JSON.stringify(rules);

    const program = compileRules(rules);
    for (const from of FORMATS) {
      const { results, dropped, nameless } = relabelRequest(program, series, from, random.pick(FORMATS));
      expect({ results, dropped, nameless }, context).toEqual({
        results: expected.map(({ result }) => (isSendable(result) ? result : undefined)),
        dropped: rules.map((_, rule) => count(({ droppedBy }) => droppedBy === rule)),
        nameless: count(({ result }) => result && !isSendable(result)),
      });
    }
    expect(explainRules(rules, series[0]).result, context).toEqual(expected[0].result);
  },
} satisfies FuzzTarget;
