// The part of a rule that needs no state. It runs where the request arrives, so its errors reach the sender.
import { type Grouped, groupSeries } from "../codec/aggregation/grouped.ts";
import type { Batch } from "../codec/batch/batch.ts";
import { REPLICA_LABELS } from "../codec/batch/replica-group.ts";
import { inKernelScope } from "../codec/kernel/memory.ts";
import type { AggregationRule } from "../config/schema.ts";
import { memoize } from "../model/memoize.ts";
import { type Labels, NAME_LABEL } from "../model/series.ts";
import { keepMatching } from "../policy/keep-matching.ts";
import { applyRules } from "../policy/relabel/apply.ts";
import { compileRules } from "../policy/relabel/compile.ts";
import { parseSelector } from "../policy/selector.ts";
import { DELTA_PLAN, type Plan, planOf } from "./plan.ts";

/** What one request brings for one rule. */
export interface Input {
  plan: Plan;
  /** Each sample is an increase, and not a running value. */
  deltas: boolean;
  /** Labels that `output_relabel_configs` may not change. */
  forced: string[];
  grouped: Grouped;
}

/** What the tenant and the request decide about a rule's outputs. */
export interface Origin {
  forced: Labels;
  /** Without it both replicas of a pair arrive, and adding them up would count everything twice. */
  ha: boolean;
  deltas?: boolean | undefined;
}

const compiled = memoize((rule: AggregationRule) => ({
  selectors: rule.match.map(parseSelector),
  dropped: Object.fromEntries(rule.drop_input_labels.map((name) => [name, ""])),
  program: compileRules(rule.input_relabel_configs),
}));

export function matchedBy(rule: AggregationRule, batch: Batch): Batch {
  return rule.match.length === 0 ? batch : keepMatching(batch, compiled(rule).selectors);
}

/** Nothing if the rule's relabelling leaves no sample. */
export function inputFor(rule: AggregationRule, matched: Batch, origin: Origin): Input | undefined {
  return inKernelScope(() => {
    const { dropped, program } = compiled(rule);
    const relabelled = applyRules(matched.withLabels(dropped), program).batch;
    if (relabelled.units === 0) return undefined;
    const batch = relabelled === matched ? matched : relabelled.withLabels(origin.forced);
    const forced = Object.keys(origin.forced);
    const keeps = rule.by.length > 0;
    const names = keeps
      ? [NAME_LABEL, ...rule.by, ...forced, ...(origin.ha ? [] : REPLICA_LABELS)]
      : rule.without.filter((name) => !forced.includes(name));
    return {
      plan: planOf(rule),
      deltas: origin.deltas ?? false,
      forced: rule.output_relabel_configs.length > 0 ? forced : [],
      grouped: groupSeries(batch, names, keeps),
    };
  });
}

/** For deltas that go on as cumulative series of their own. */
export function deltaInput(batch: Batch): Input {
  return { plan: DELTA_PLAN, deltas: true, forced: [], grouped: groupSeries(batch, [], false) };
}

export function bytesOfInputs(inputs: readonly Input[]): number {
  let bytes = 0;
  for (const { grouped } of inputs) for (const part of grouped) bytes += part.length;
  return bytes;
}
