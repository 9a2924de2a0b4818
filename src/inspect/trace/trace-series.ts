import type { TracedSeries, TraceStep } from "../../api/trace.ts";
import type { DestinationConfig } from "../../config/schema.ts";
import type { Labels } from "../../model/series.ts";
import { takesTenant } from "../../pipeline/routing.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { Tenant } from "../../tenants/auth/tenants.ts";
import { forcedLabels, haTracker, rulesOf, type Stage, seriesLimit, telemeterFilters } from "./stages.ts";

/** Follows one series through the stages that `Planner` applies, in the same order. */
export async function traceSeries(relay: Relay, tenant: Tenant, labels: Labels): Promise<TracedSeries> {
  const { remote_write, federate } = relay.config;
  const { steps, result } = await through(labels, [
    telemeterFilters(relay),
    haTracker(relay, tenant),
    forcedLabels(tenant),
    rulesOf("tenant", tenant.write_relabel_configs),
    forcedLabels(tenant),
    seriesLimit(relay, tenant),
  ]);
  if (!result) return { labels, steps, destinations: [] };

  const destinations = [];
  for (const destination of remote_write) {
    const own = await through(result, [
      routing(destination, tenant),
      rulesOf("destination", destination.write_relabel_configs),
      forcedLabels(tenant),
    ]);
    destinations.push({
      name: destination.name,
      reached: own.result !== undefined,
      labels: own.result,
      steps: own.steps,
    });
  }
  if (federate.enabled) destinations.push({ name: "/federate", reached: true, labels: result, steps: [] });
  return { labels, steps, destinations };
}

async function through(labels: Labels, stages: Stage[]): Promise<{ steps: TraceStep[]; result?: Labels }> {
  const steps: TraceStep[] = [];
  let current = labels;
  for (const stage of stages) {
    for (const step of await stage(current)) {
      steps.push(step);
      if (step.effect === "stopped") return { steps };
      current = step.labels ?? current;
    }
  }
  return { steps, result: current };
}

function routing(destination: DestinationConfig, tenant: Tenant): Stage {
  const detail = `The destination's tenants do not include "${tenant.name}"`;
  return () => (takesTenant(destination, tenant) ? [] : [{ stage: "routing", effect: "stopped", detail }]);
}
