import { RE2JS } from "re2js";
import { cardinality } from "../api/cardinality.ts";
import type { Route } from "../http/route.ts";
import { gatherSamples } from "../inspect/watch/gather.ts";
import { combineSamples } from "../inspect/watch/series-sample.ts";
import { printable } from "../model/text.ts";
import { estimateCardinality } from "../policy/cardinality.ts";
import { requireTenant } from "./require-tenant.ts";
import { adminRoute } from "./route.ts";

export const cardinalityRoutes: Route[] = [
  adminRoute(cardinality, async ({ tenant: name, limit }, { relay }) => {
    const tenant = requireTenant(relay, name);
    const samples = await gatherSamples(relay, name);
    const { series, share } = combineSamples(samples);
    const estimate = estimateCardinality(series, share);
    return {
      tenant: name,
      since: samples.length > 0 ? Math.min(...samples.map(({ since }) => since)) : undefined,
      series: estimate.series,
      limit: tenant.limits.active_series,
      metrics: estimate.metrics.slice(0, limit).map((metric) => ({
        ...metric,
        dropRule: `- source_labels: [__name__]\n  regex: ${literalPattern(metric.name)}\n  action: drop\n`,
      })),
      labels: estimate.labels.slice(0, limit).map((label) => ({
        ...label,
        dropRule: `- regex: ${literalPattern(label.name)}\n  action: labeldrop\n`,
      })),
    };
  }),
];

/** A pattern that matches only `name`, as a YAML string: a sender chose the name, and an operator will paste it. */
function literalPattern(name: string): string {
  return printable(JSON.stringify(RE2JS.quote(name)));
}
