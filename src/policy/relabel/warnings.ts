import { NAME_LABEL } from "../../model/series.ts";
import { printable } from "../../model/text.ts";
import { anchoredRegex, groupsNamed } from "../regex/engine.ts";
import { matchesWhole } from "../regex/matches.ts";
import { type FullRule, type RelabelRule, withDefaults } from "./action.ts";
import { parseTemplate } from "./template.ts";

export interface RuleWarning {
  /** The rule's index in its list. */
  rule: number;
  field: keyof RelabelRule;
  message: string;
}

type Trap = (rule: FullRule, written: RelabelRule) => Iterable<[keyof RelabelRule, string]>;

/** Rules that Prometheus accepts, but that rarely do what their author meant. */
export function ruleWarnings(rules: readonly RelabelRule[]): RuleWarning[] {
  return rules.flatMap((written, rule) =>
    TRAPS.flatMap((trap) => [...trap(withDefaults(written), written)]).map(([field, message]) => ({
      rule,
      field,
      message,
    })),
  );
}

const matches = (rule: FullRule, value: string) => matchesWhole(rule.regex, value);

const missingGroups: Trap = function* (rule) {
  if (rule.action !== "replace" && rule.action !== "labelmap") return;
  for (const field of rule.action === "replace"
    ? (["replacement", "target_label"] as const)
    : (["replacement"] as const)) {
    for (const part of parseTemplate(rule[field])) {
      if (typeof part === "string" || groupsNamed(anchoredRegex(rule.regex), part.group).length > 0) continue;
      const name = printable(part.group, 40);
      const [, number, rest] = /^(\d+)(\D.*)$/.exec(name) ?? [];
      const fix = number ? `write \${${number}}${rest}` : "add the group, or write $$ for a dollar sign";
      yield [
        field,
        `$${name} means a group "${name}", which the regex does not have, so it expands to nothing; ${fix}`,
      ];
    }
  }
};

const NAMELESS = "series without a name are counted and not sent";

const lostName: Trap = function* (rule) {
  if (rule.action === "labelkeep" && !matches(rule, NAME_LABEL)) {
    yield ["regex", `labelkeep removes ${NAME_LABEL}, and ${NAMELESS}; add ${NAME_LABEL} to the regex`];
  }
  if (rule.action === "labeldrop" && matches(rule, NAME_LABEL)) {
    yield ["regex", `labeldrop removes ${NAME_LABEL}, and ${NAMELESS}; narrow the regex`];
  }
  if (rule.action === "replace" && rule.target_label === NAME_LABEL && rule.replacement === "") {
    yield ["replacement", `an empty replacement removes ${NAME_LABEL}, and ${NAMELESS}; use the action drop`];
  }
};

const mergedBuckets: Trap = function* (rule) {
  if (rule.action !== "labeldrop" || matches(rule, NAME_LABEL)) return;
  for (const name of ["le", "quantile"]) {
    if (matches(rule, name))
      yield ["regex", `without ${name}, the series of a histogram or summary collide; drop them`];
  }
};

const noSource: Trap = function* (rule) {
  if (rule.source_labels.length > 0) return;
  if (rule.action === "keep" || rule.action === "drop") {
    const effect = matches(rule, "") === (rule.action === "drop") ? "drops every series" : "does nothing";
    yield ["action", `${rule.action} without source_labels ${effect}; add source_labels, such as [${NAME_LABEL}]`];
  }
  if (rule.action === "hashmod") yield ["action", "hashmod without source_labels gives every series the same number"];
};

const discoveryLabels: Trap = function* (rule) {
  const name = rule.source_labels.find((source) => source.startsWith("__meta_") || source === "__address__");
  if (name) {
    yield [
      "source_labels",
      `${printable(name, 80)} exists only before a scrape, so here it is empty unless a rule set it`,
    ];
  }
};

const ignoredRegex: Trap = function* (rule, written) {
  const ignores = rule.action === "hashmod" || rule.action === "lowercase" || rule.action === "uppercase";
  if (ignores && written.regex !== undefined && written.regex !== "(.*)") {
    yield ["regex", `${rule.action} ignores regex and applies to every series`];
  }
};

const strayWhitespace: Trap = function* (rule) {
  if (/\n|\| | \|/.test(rule.regex)) {
    yield ["regex", "the regex has a line break, or a space beside a |, which a value must then have too; remove it"];
  }
};

const TRAPS = [missingGroups, lostName, mergedBuckets, noSource, discoveryLabels, ignoredRegex, strayWhitespace];
