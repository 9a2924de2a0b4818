import type { Batch } from "../codec/batch/batch.ts";
import { memoize } from "../model/memoize.ts";
import type { Filtered } from "../model/payload.ts";
import type { Labels } from "../model/series.ts";
import { applyRules } from "../policy/relabel/apply.ts";
import { compileRules } from "../policy/relabel/compile.ts";
import type { RelabelRule } from "../policy/relabel/rule.ts";

export type RuleOwner = "tenant" | "destination";

const programOf = memoize((rules: RelabelRule[]) => compileRules(rules));

/**
 * Applies one list of rules, and counts what each dropped as `tenant_rule_1` and so on. The forced labels are then set
 * again: a `labelmap` or a templated `target_label` would otherwise let a sender choose them.
 */
export function relabel(
  batch: Batch,
  owner: RuleOwner,
  rules: RelabelRule[],
  forced: Labels,
  filtered: Filtered,
): Batch {
  if (rules.length === 0) return batch;
  const outcome = applyRules(batch, programOf(rules));
  outcome.dropped.forEach((units, index) => {
    noteFiltered(filtered, `${owner}_rule_${index + 1}`, units);
  });
  noteFiltered(filtered, "no_metric_name", outcome.nameless);
  return outcome.batch.withLabels(forced);
}

export function noteFiltered(filtered: Filtered, reason: string, units: number): void {
  if (units > 0) filtered[reason] = (filtered[reason] ?? 0) + units;
}
