import { z } from "zod";
import { NAME_LABEL } from "../model/series.ts";
import { type RelabelRule, relabelFields, relabelRuleSchema, relabelRulesSchema } from "../policy/relabel/rule.ts";
import { parseSelector } from "../policy/selector.ts";
import { selectors } from "./values.ts";

/** Labels that hold the result of an `if` while its rule runs. */
const SCRATCH = "__relay_if";
const MATCHED = "__matched";

const written = relabelFields.extend({
  if: selectors.optional().describe("For keep, drop and replace: the series that the rule applies to."),
  regex: z.union([z.string(), z.array(z.string())]).optional(),
  action: z.string().optional(),
});

type Written = Omit<z.output<typeof written>, "if">;

/** The same rule in Prometheus's words. An action that has none is left for the check to refuse. */
function inPrometheusWords({ regex, ...rest }: Written): object {
  const rule = { ...rest, ...(regex !== undefined && { regex: [regex].flat().join("|") }) };
  const [, verb, object] = /^(keep|drop)_(metrics|if_equal)$/i.exec(rule.action ?? "") ?? [];
  if (object === "metrics") return { ...rule, action: verb, source_labels: [NAME_LABEL] };
  if (object === "if_equal" && rule.source_labels?.length === 2) {
    const [source, target_label] = rule.source_labels;
    return { action: `${verb}equal`, source_labels: [source], target_label };
  }
  return rule;
}

const literal = (value: string) => value.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

const mark = (source_labels: string[], regex: string, target_label: string): RelabelRule => ({
  action: "replace",
  source_labels,
  regex,
  target_label,
  replacement: MATCHED,
});

/** Rules that set `SCRATCH` on a series that matches `selector`. */
function marking(selector: string, position: number): RelabelRule[] {
  const tests = parseSelector(selector).map(({ name, operator, value }, index) => ({
    rule: mark([name], operator.endsWith("~") ? value : literal(value), `${SCRATCH}_${position}_${index}`),
    expected: operator.startsWith("!") ? "" : MATCHED,
  }));
  const results = tests.map(({ rule }) => rule.target_label ?? "");
  return [...tests.map(({ rule }) => rule), mark(results, tests.map(({ expected }) => expected).join(";"), SCRATCH)];
}

function onlyIf(conditions: string[], rule: RelabelRule): RelabelRule[] {
  const { source_labels = [], separator = ";", regex = "(.*)" } = rule;
  const before = source_labels.length > 0 ? MATCHED + literal(separator) : MATCHED;
  return [
    ...conditions.flatMap(marking),
    { ...rule, source_labels: [SCRATCH, ...source_labels], regex: `${before}(?:${regex})` },
    { action: "labeldrop", regex: `${SCRATCH}.*` },
  ];
}

const vmagentRule = written.transform(({ if: conditions = [], ...rest }, context): RelabelRule[] => {
  const { data: rule, error } = relabelRuleSchema.safeParse(inPrometheusWords(rest));
  for (const { path, message } of error?.issues ?? []) context.addIssue({ code: "custom", path, message });
  if (!rule || conditions.length === 0) return rule ? [rule] : [];
  if (!["keep", "drop", "replace"].includes(rule.action) || /\$\{?0/.test(rule.replacement ?? "")) {
    context.addIssue({ code: "custom", path: ["if"], message: "works only with keep, drop, and replace without $0" });
  }
  return onlyIf(conditions, rule);
});

/** Relabel rules with vmagent's `if`, lists in `regex`, and those of its actions that Prometheus's can express. */
export const vmagentRelabelRules = z.array(vmagentRule).transform((lists, context) => {
  const { data = [], error } = relabelRulesSchema.safeParse(lists.flat());
  for (const { message } of error?.issues ?? []) context.addIssue({ code: "custom", message });
  return data;
});
