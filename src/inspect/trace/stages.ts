import type { TraceStep } from "../../api/trace.ts";
import { readBatch } from "../../codec/batch/read.ts";
import { encodeSeries } from "../../codec/remote-write/series.ts";
import { formatSeries, type Labels, NAME_LABEL, withoutEmpty } from "../../model/series.ts";
import { formatCount } from "../../model/text.ts";
import { replicaNamed } from "../../pipeline/replicas/keep-one-replica.ts";
import type { RuleOwner } from "../../pipeline/rules.ts";
import { askTenantState } from "../../pipeline/tenant-state.ts";
import { fingerprintOf } from "../../policy/limits/series-set.ts";
import { explainRules } from "../../policy/relabel/explain.ts";
import type { RelabelRule } from "../../policy/relabel/rule.ts";
import { matchesLabels, parseSelector } from "../../policy/selector.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { Tenant } from "../../tenants/auth/tenants.ts";

/** Says what one stage of the pipeline would do to a series, and does nothing. No steps: the stage does not apply. */
export type Stage = (labels: Labels) => TraceStep[] | Promise<TraceStep[]>;

export function telemeterFilters({ config: { telemeter } }: Relay): Stage {
  return (labels) => {
    if (!telemeter || !Object.hasOwn(labels, telemeter.partition_label)) return [];
    const stage = "telemeter";
    if (telemeter.whitelist?.every((selector) => !matchesLabels(parseSelector(selector), labels))) {
      return [{ stage, effect: "stopped", detail: "On Telemeter's routes: no selector of the whitelist matches" }];
    }
    const elided = Object.fromEntries(telemeter.elide_labels.map((name) => [name, ""]));
    return setting(labels, elided, stage, "On Telemeter's routes: elide_labels removes labels");
  };
}

export function haTracker(relay: Relay, tenant: Tenant): Stage {
  return async (labels) => {
    const { ha } = tenant;
    if (!ha || !labels[ha.replica_label]) return [];
    const { cluster, replica } = replicaNamed(labels[ha.cluster_label] ?? "", labels[ha.replica_label] ?? "");
    const kept = await askTenantState(relay, tenant, (state) => state.keptReplica(cluster, ha.failover_timeout));
    if (kept === undefined || kept === replica) {
      return setting(labels, { [ha.replica_label]: "" }, "ha", "This replica is kept, and its label removed");
    }
    return [{ stage: "ha", effect: "stopped", detail: `Replica "${kept}" is the one kept of cluster "${cluster}"` }];
  };
}

export function forcedLabels(tenant: Tenant): Stage {
  return (labels) =>
    setting(labels, tenant.labels, "forced labels", `The tenant forces ${formatSeries(tenant.labels)}`);
}

export function rulesOf(owner: RuleOwner, rules: RelabelRule[]): Stage {
  const stage = `${owner} rules`;
  return (labels) => {
    if (rules.length === 0) return [];
    const outcome = explainRules(rules, labels);
    const steps = outcome.steps
      .filter(({ effect }) => effect !== "unchanged")
      .map(({ rule, effect, labels: after }): TraceStep => {
        const name = `Rule ${rule + 1} (${describe(rules[rule] as RelabelRule)})`;
        return effect === "dropped"
          ? { stage, effect: "stopped", detail: `${name} drops it` }
          : { stage, effect: "changed", detail: `${name} changes its labels`, labels: after };
      });
    if (outcome.result && !outcome.result[NAME_LABEL]) {
      steps.push({ stage, effect: "stopped", detail: "The rules leave it with no metric name" });
    }
    return steps.length > 0 ? steps : [{ stage, effect: "passed", detail: "No rule changes or drops it" }];
  };
}

export function seriesLimit(relay: Relay, tenant: Tenant): Stage {
  return async (labels) => {
    const limit = tenant.limits.active_series;
    if (limit === undefined) return [];
    const input = { format: "remote-write-1", bytes: encodeSeries([{ labels }]), compressed: false } as const;
    const fingerprint = readBatch(input, (batch) => fingerprintOf(batch.seriesHashes(), 0));
    const { active, known } = await askTenantState(relay, tenant, (state) =>
      state.inspectSeries(Uint32Array.of(fingerprint)),
    );
    const usage = `${formatCount(active)} of ${formatCount(limit)} allowed series are active`;
    const stage = "active_series";
    if (known[0]) return [{ stage, effect: "passed", detail: `It is a known series; ${usage}` }];
    return [{ stage, effect: active < limit ? "passed" : "stopped", detail: `It is a new series, and ${usage}` }];
  };
}

function setting(labels: Labels, values: Labels, stage: string, detail: string): TraceStep[] {
  const after = withoutEmpty({ ...labels, ...values });
  return formatSeries(after) === formatSeries(labels) ? [] : [{ stage, effect: "changed", detail, labels: after }];
}

function describe({ action, source_labels = [], regex, target_label }: RelabelRule): string {
  const words = [action, source_labels.join(", "), regex === "(.*)" ? "" : `/${regex}/`];
  return [...words, target_label && `to ${target_label}`].filter(Boolean).join(" ");
}
