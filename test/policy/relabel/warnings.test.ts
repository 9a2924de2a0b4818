import { expect, test } from "vitest";
import { RULE_SETS } from "../../../scripts/bench/rule-sets.ts";
import { relabelRulesSchema, ruleWarnings } from "../../../src/policy/relabel/rule.ts";

const warningsOf = (rules) => ruleWarnings(relabelRulesSchema.parse(rules));

test.each([
  [{ target_label: "a", replacement: "$1xx" }, "replacement", "{1}xx"],
  [{ target_label: "$name" }, "target_label", 'a group "name"'],
  [{ action: "labelmap", regex: "a_.*" }, "replacement", 'a group "1"'],
  [{ action: "labelkeep", regex: "job|instance" }, "regex", "add __name__"],
  [{ action: "labeldrop", regex: "_\\w+" }, "regex", "labeldrop removes __name__"],
  [{ target_label: "__name__", replacement: "" }, "replacement", "use the action drop"],
  [{ action: "labeldrop", regex: "le" }, "regex", "collide"],
  [{ action: "keep", regex: "up" }, "action", "drops every series"],
  [{ action: "drop", regex: "up" }, "action", "does nothing"],
  [{ action: "hashmod", modulus: 2, target_label: "a" }, "action", "the same number"],
  [{ sourceLabels: ["__meta_kubernetes_pod_name"], targetLabel: "pod" }, "source_labels", "only before a scrape"],
  [{ action: "lowercase", source_labels: ["a"], regex: "A", target_label: "a" }, "regex", "ignores regex"],
  [{ action: "keep", source_labels: ["a"], regex: "a|b\n" }, "regex", "line break"],
])("warns of %j", (rule, field, advice) => {
  expect(warningsOf([rule])).toEqual([{ rule: 0, field, message: expect.stringContaining(advice) }]);
});

test("has nothing to say of ordinary rules", () => {
  expect(warningsOf(RULE_SETS.flatMap(({ rules }) => rules))).toEqual([]);
});
