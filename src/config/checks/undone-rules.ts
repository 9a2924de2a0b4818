import { entryOf } from "../../model/entry-of.ts";
import { printable } from "../../model/text.ts";
import { matchesWhole } from "../../policy/regex/matches.ts";
import { type FullRule, withDefaults } from "../../policy/relabel/action.ts";
import { relabelRuleSchema } from "../../policy/relabel/rule.ts";
import { type Note, trap } from "../document/finding.ts";
import type { Path } from "../document/path.ts";
import { itemsOf } from "./draft.ts";

interface Forcing {
  name?: string;
  labels?: Record<string, string | undefined>;
}

/** The rules at `path` that write or remove a label which one of `tenants` forces, and so gets back after the list. */
export function* undoneRules(written: unknown[] | undefined, path: Path, tenants: Forcing[]): Iterable<Note> {
  if (!written?.length) return;
  const byLabel = tenantsByLabel(tenants);
  for (const [index, item] of itemsOf(written)) {
    const { data } = relabelRuleSchema.safeParse(item);
    if (!data) continue;
    const rule = withDefaults(data);
    for (const [label, forcing] of byLabel) {
      const field = fieldNaming(rule, label);
      const tenant = field && forcing.find((each) => changes(rule, label, each));
      if (!tenant) continue;
      yield trap(
        [...path, index, field],
        `the tenant "${tenant.name}" forces ${printable(label, 80)}, so what this rule does to that label is undone; ` +
          "leave the label alone, or take it out of the tenant's labels",
      );
      break;
    }
  }
}

function tenantsByLabel(tenants: Forcing[]): Map<string, Forcing[]> {
  const byLabel = new Map<string, Forcing[]>();
  for (const tenant of tenants) {
    for (const label of Object.keys(tenant.labels ?? {})) entryOf(byLabel, label, () => []).push(tenant);
  }
  return byLabel;
}

/** The field by which a rule reaches `label`. A name made from a group depends on the series, and is not known here. */
function fieldNaming(rule: FullRule, label: string): keyof FullRule | undefined {
  switch (rule.action) {
    case "replace":
    case "hashmod":
    case "lowercase":
    case "uppercase":
      return rule.target_label === label ? "target_label" : undefined;
    case "labelmap":
      return rule.replacement === label ? "replacement" : undefined;
    case "labeldrop":
    case "labelkeep":
      return matchesWhole(rule.regex, label) === (rule.action === "labeldrop") ? "regex" : undefined;
    default:
      return undefined;
  }
}

function changes(rule: FullRule, label: string, { labels = {} }: Forcing): boolean {
  // A label that is forced to be empty is absent already.
  if (rule.action === "labeldrop" || rule.action === "labelkeep") return labels[label] !== "";
  if (rule.action !== "replace" || !rule.source_labels.every((source) => Object.hasOwn(labels, source))) return true;
  // A rule that only fills in a missing value never matches the tenants that force one.
  return matchesWhole(rule.regex, rule.source_labels.map((source) => labels[source]).join(rule.separator));
}
