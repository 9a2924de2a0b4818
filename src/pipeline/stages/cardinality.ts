import type { Batch } from "../../codec/batch/batch.ts";
import { counts } from "../../inspect/cardinality/counts.ts";
import { logFailure, offerCounts, rulesOf } from "../../inspect/cardinality/gather.ts";
import type { Side } from "../../inspect/cardinality/sketch.ts";
import type { Run } from "../run.ts";
import type { Scope, Stage } from "../stage.ts";

/** A request is counted on both sides of the rules, or on neither. */
const counted = new WeakSet<Run>();

/** Counts the series that reach the tenant's rules, for the Cardinality page. */
export function countBeforeRules(scope: Scope): Stage | undefined {
  return countingStage(scope, "before", (run, now) => {
    offerCounts(run.relay, now);
    if (!counts.admits(scope.tenant.name, now)) return false;
    counted.add(run);
    return true;
  });
}

export function countAfterRules(scope: Scope): Stage | undefined {
  if (scope.tenant.write_relabel_configs.length === 0) return undefined;
  return countingStage(scope, "after", (run) => counted.has(run));
}

function countingStage(
  { tenant, dry }: Scope,
  side: Side,
  admits: (run: Run, now: number) => boolean,
): Stage | undefined {
  if (dry) return undefined;
  const rules = rulesOf(tenant);
  function apply(batch: Batch, run: Run): Batch {
    const now = Date.now();
    try {
      if (batch.counts.series > 0 && admits(run, now)) counts.add(tenant.name, rules, side, batch, now);
    } catch (error) {
      // Counting never fails a sender's request.
      logFailure(error);
    }
    return batch;
  }
  return { name: "cardinality", once: true, apply, bytes: () => rules.length };
}
