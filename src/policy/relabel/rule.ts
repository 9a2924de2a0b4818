import { z } from "zod";
import { LIMITS } from "../../model/limits.ts";
import { printable } from "../../model/text.ts";
import { regexFault, sizeFault } from "../regex/fault.ts";
import { plainPattern } from "../regex/plain-pattern.ts";
import { patternSize } from "../regex/syntax.ts";
import { ACTIONS, type Action, type RelabelRule, RULE_DEFAULTS } from "./action.ts";

export { type RuleWarning, ruleWarnings } from "./warnings.ts";
export type { RelabelRule };

/** Prometheus reads any YAML scalar as text, and null as the empty string. */
const text = z
  .union([z.string(), z.number(), z.boolean(), z.null()], { error: "expected text" })
  .transform((value) => String(value ?? ""));

const action = text.transform((name, context) => {
  const known = ACTIONS.find((candidate) => candidate === name.toLowerCase());
  if (known) return known;
  context.addIssue({ code: "custom", message: `unknown action "${printable(name, 40)}"; use ${ACTIONS.join(", ")}` });
  return z.NEVER;
});

const pattern = text.superRefine((source, context) => {
  const message = regexFault(source);
  if (message) context.addIssue({ code: "custom", message });
});

const ruleText = text.refine(
  (value) => value.length <= LIMITS.ruleTextLength,
  `longer than the limit of ${LIMITS.ruleTextLength} characters`,
);

const MODULUS = "expected a whole number from 1 to 2^53-1";

export const relabelFields = z.strictObject({
  source_labels: z
    .array(
      ruleText.refine((name) => name !== "", "a label name cannot be empty"),
      { error: "expected a list of label names, such as [job]" },
    )
    .max(LIMITS.labelsPerSeries)
    .nullish()
    .describe("The labels whose values, joined by the separator, the rule reads."),
  separator: ruleText.optional().describe("Put between the source labels' values. Default: a semicolon."),
  regex: pattern.optional().describe("An RE2 pattern that must match the whole value. Default: (.*)"),
  modulus: z.int(MODULUS).min(0, MODULUS).nullish().describe("For hashmod: the number of shards."),
  target_label: ruleText.optional().describe("The label that the rule writes, or compares with."),
  replacement: ruleText.optional().describe("What to write; $1 and $name stand for groups of the regex. Default: $1"),
  action: action.optional().describe(`One of ${ACTIONS.join(", ")}, in any case. Default: replace.`),
});

type Field = keyof RelabelRule;

const NEEDS_TARGET: readonly Action[] = ["replace", "hashmod", "lowercase", "uppercase", "keepequal", "dropequal"];
const NAME_FILTER: readonly Field[] = ["source_labels", "target_label", "modulus", "separator", "replacement"];
const COMPARISON: readonly Field[] = ["regex", "modulus", "separator", "replacement"];
const FORBIDDEN: Partial<Record<Action, readonly Field[]>> = {
  lowercase: ["replacement"],
  uppercase: ["replacement"],
  keepequal: COMPARISON,
  dropequal: COMPARISON,
  labeldrop: NAME_FILTER,
  labelkeep: NAME_FILTER,
};

/** Prometheus lets a default be spelled out where the field is forbidden, except that of these two. */
function isSet(rule: RelabelRule, field: Field): boolean {
  if (rule[field] === undefined) return false;
  return field === "regex" || field === "source_labels" || rule[field] !== RULE_DEFAULTS[field];
}

function* faultsOf(rule: RelabelRule): Generator<[Field, string]> {
  if (NEEDS_TARGET.includes(rule.action) && !rule.target_label) {
    yield ["target_label", `the action ${rule.action} needs a target_label`];
  }
  if (rule.action === "hashmod" && !rule.modulus) yield ["modulus", "the action hashmod needs a modulus above zero"];
  if (rule.action === "labelmap" && rule.replacement === "") {
    yield ["replacement", "the action labelmap needs a replacement that is not empty: it is the new label's name"];
  }
  for (const field of FORBIDDEN[rule.action] ?? []) {
    if (isSet(rule, field)) yield [field, `the action ${rule.action} does not take ${field}; remove it`];
  }
}

function ruleOf({ action = "replace", source_labels, modulus, ...rest }: z.output<typeof relabelFields>): RelabelRule {
  return { action, ...(source_labels && { source_labels }), ...rest, ...(modulus ? { modulus } : {}) };
}

const checked = relabelFields
  .superRefine(
    (written, context) => {
      const rule = ruleOf(written);
      const refused = new Set(context.issues.map(({ path }) => path?.[0]));
      for (const [field, message] of faultsOf(rule)) {
        if (!refused.has(field)) context.addIssue({ code: "custom", message, path: field in rule ? [field] : [] });
      }
    },
    // Once the action is known, a mistake in one field does not hide those in the others.
    { when: ({ issues }) => issues.every(({ path }) => path?.[0] !== undefined && path[0] !== "action") },
  )
  .transform(ruleOf);

const OPERATOR_KEYS = new Map([
  ["sourceLabels", "source_labels"],
  ["targetLabel", "target_label"],
]);

/** A key given in both spellings keeps the Operator's, which is then refused as unknown. */
function withPrometheusKeys(rule: unknown): unknown {
  if (typeof rule !== "object" || rule === null || Array.isArray(rule)) return rule;
  const entries = Object.entries(rule).map(([key, value]) => {
    const renamed = OPERATOR_KEYS.get(key);
    return [renamed && !(renamed in rule) ? renamed : key, value];
  });
  return Object.fromEntries(entries);
}

/** One entry of `write_relabel_configs`. It refuses what Prometheus refuses, and accepts its own output. */
export const relabelRuleSchema = z.preprocess(withPrometheusKeys, checked);

const withPattern = z.object({ regex: z.string().max(LIMITS.patternLength), action: z.string().catch("replace") });

/** What the regex engine must hold for a rule that has not been checked yet. */
function engineSize(rule: unknown): number {
  const { data } = withPattern.safeParse(rule);
  if (!data) return 0;
  const capturing = /^(replace|labelmap)$/i.test(data.action);
  return !capturing && plainPattern(data.regex) ? 0 : patternSize(data.regex, { capturing });
}

function listFault(rules: unknown[]): string | undefined {
  if (rules.length > LIMITS.rulesPerList) return `a list may have at most ${LIMITS.rulesPerList} rules`;
  return sizeFault(
    "these rules' patterns",
    rules.reduce((sum: number, rule) => sum + engineSize(rule), 0),
  );
}

/** The bounds on a list come first, because checking its rules compiles their patterns. */
export const relabelRulesSchema = z.preprocess((rules: unknown[], context) => {
  const message = Array.isArray(rules) ? listFault(rules) : undefined;
  if (message) context.addIssue({ code: "custom", message });
  return rules;
}, z.array(relabelRuleSchema));
