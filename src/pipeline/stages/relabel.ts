import type { TraceStep } from "../../api/trace.ts";
import { memoize } from "../../model/memoize.ts";
import { formatSeries, type Labels, NAME_LABEL } from "../../model/series.ts";
import { withDefaults } from "../../policy/relabel/action.ts";
import { applyRules } from "../../policy/relabel/apply.ts";
import { compileRules } from "../../policy/relabel/compile.ts";
import { explainRules } from "../../policy/relabel/explain.ts";
import type { RelabelRule } from "../../policy/relabel/rule.ts";
import type { Scope, Stage } from "../stage.ts";

/** A destination's rules are the same for all of its tenants, and are compiled once. */
const sharedStage = memoize((rules: RelabelRule[]) => stageOf("destination", rules));

/** The `write_relabel_configs` of the tenant or the destination. Drops are counted as `tenant_rule_1` and so on. */
export function relabel({ tenant, destination }: Scope): Stage | undefined {
  const rules = (destination ?? tenant).write_relabel_configs;
  if (rules.length === 0) return undefined;
  if (destination) return sharedStage(rules);
  const bytes = 8 * JSON.stringify(rules).length;
  return { ...stageOf("tenant", rules), bytes: () => bytes };
}

function stageOf(owner: "tenant" | "destination", rules: RelabelRule[]): Stage {
  const name = `${owner} rules`;
  const program = compileRules(rules);
  return {
    name,
    apply(batch, run) {
      run.beforeRelabelling = batch;
      const outcome = applyRules(batch, program);
      outcome.dropped.forEach((units, index) => {
        if (units > 0) run.filter(`${owner}_rule_${index + 1}`, units);
      });
      run.filter("no_metric_name", outcome.nameless);
      // Set again, since a `labelmap` or a templated `target_label` would otherwise let a sender choose them.
      return outcome.batch.withLabels(run.forced);
    },
    explain: (before, after) => explain(name, rules, before, after),
  };
}

function explain(stage: string, rules: RelabelRule[], before: Labels, after: Labels | undefined): TraceStep[] {
  const { steps: all, result } = explainRules(rules, before);
  const steps = all
    .filter(({ effect }) => effect !== "unchanged")
    .map(({ rule, effect, labels, reason }): TraceStep => {
      const name = `Rule ${rule + 1} (${describe(rules[rule] as RelabelRule)})`;
      return effect === "dropped"
        ? { stage, effect: "stopped", detail: `${name} drops it${reason ? `: ${reason}` : ""}` }
        : { stage, effect: "changed", detail: `${name} changes its labels`, labels };
    });
  if (result && !after) {
    const lack = result[NAME_LABEL] ? "a label that has no name" : "no metric name";
    steps.push({ stage, effect: "stopped", detail: `The rules leave it with ${lack}` });
  } else if (result && after && formatSeries(result) !== formatSeries(after)) {
    steps.push({ stage: "forced labels", effect: "changed", detail: "Forced labels are set again", labels: after });
  }
  return steps.length > 0 ? steps : [{ stage, effect: "passed", detail: "No rule changes or drops it" }];
}

function describe(rule: RelabelRule): string {
  const { action, source_labels, regex, target_label } = withDefaults(rule);
  const usesRegex = !["hashmod", "lowercase", "uppercase", "keepequal", "dropequal"].includes(action);
  const words = [action, source_labels.join(", "), usesRegex && `/${regex}/`, target_label && `to ${target_label}`];
  return words.filter(Boolean).join(" ");
}
