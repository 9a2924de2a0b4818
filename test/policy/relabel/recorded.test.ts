import { expect, test } from "vitest";
import { compileRules } from "../../../src/policy/relabel/compile.ts";
import { explainRules } from "../../../src/policy/relabel/explain.ts";
import { relabelRulesSchema } from "../../../src/policy/relabel/rule.ts";
import { DATA_PATH_CASES, RECORDED_CASES, relabelRequest } from "../../support/relabel.ts";
import { FORMATS } from "../../support/remote-write.ts";

test.each(RECORDED_CASES.filter(({ invalid }) => !invalid))("agrees with Prometheus on $name", (recorded) => {
  const rules = relabelRulesSchema.parse(recorded.rules);
  expect(relabelRulesSchema.parse(rules)).toEqual(rules);
  const { result, dropped } = explainRules(rules, recorded.labels);
  expect({ result, dropped }).toEqual({ result: recorded.result, dropped: recorded.dropped });
});

test.each(DATA_PATH_CASES)(
  "agrees in a batch, from either version to either, on $name",
  ({ rules, labels, result }) => {
    // After the first request, the answers come from the cache.
    const program = compileRules(relabelRulesSchema.parse(rules));
    for (const from of FORMATS) {
      for (const to of FORMATS)
        expect(relabelRequest(program, [labels, labels], from, to).results).toEqual([result, result]);
    }
  },
);

test.each(RECORDED_CASES.filter(({ invalid }) => invalid))("refuses, as Prometheus does, $name", ({ rules }) => {
  expect(relabelRulesSchema.safeParse(rules).success).toBe(false);
});
