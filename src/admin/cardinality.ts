import { cardinality } from "../api/cardinality.ts";
import type { Route } from "../http/route.ts";
import { gatherCounts } from "../inspect/cardinality/gather.ts";
import { reportOf } from "../inspect/cardinality/report.ts";
import { NAME_LABEL } from "../model/series.ts";
import { destinationsFor } from "../pipeline/stages/routing.ts";
import { matchesWhole } from "../policy/regex/matches.ts";
import { type RelabelRule, withDefaults } from "../policy/relabel/action.ts";
import { requireTenant } from "./require-tenant.ts";
import { adminRoute } from "./route.ts";

export const cardinalityRoutes: Route[] = [
  adminRoute(cardinality, async ({ tenant: name, limit }, { relay }) => {
    const tenant = requireTenant(relay, name);
    const sketch = await gatherCounts(relay, tenant);
    const about = { tenant: name, limit: tenant.limits.active_series };
    if (!sketch) return { ...about, series: 0, seriesAfterRules: 0, metrics: [], labels: [] };

    const destinations = destinationsFor(tenant, relay.config);
    const isDroppedLater = (metric: string) =>
      destinations.length > 0 &&
      destinations.every(({ write_relabel_configs: rules }) => rules.some((rule) => dropsByName(rule, metric)));
    const { since, passedOverAt } = sketch;
    return {
      ...about,
      since,
      completeSince: Math.max(since, passedOverAt),
      ...reportOf(sketch, limit, isDroppedLater),
    };
  }),
];

function dropsByName(rule: RelabelRule, metric: string): boolean {
  const { action, source_labels: sources, regex } = withDefaults(rule);
  if ((action !== "drop" && action !== "keep") || sources.length !== 1 || sources[0] !== NAME_LABEL) return false;
  return matchesWhole(regex, metric) === (action === "drop");
}
