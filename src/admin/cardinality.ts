import { cardinality } from "../api/cardinality.ts";
import { readBatch } from "../codec/batch/read.ts";
import { REPLICA_LABELS } from "../codec/batch/replica-group.ts";
import type { AggregationRule } from "../config/schema.ts";
import type { Route } from "../http/route.ts";
import { aggregationOffers } from "../inspect/cardinality/aggregation-offer.ts";
import { gatherCounts } from "../inspect/cardinality/gather.ts";
import { reportOf } from "../inspect/cardinality/report.ts";
import { inputOf } from "../inspect/trace/dry-run.ts";
import type { SampledLabels } from "../inspect/watch/series-sample.ts";
import { formatSeries, type Labels, NAME_LABEL } from "../model/series.ts";
import { destinationsFor } from "../pipeline/stages/routing.ts";
import { matchesWhole } from "../policy/regex/matches.ts";
import { type RelabelRule, withDefaults } from "../policy/relabel/action.ts";
import { applyRules } from "../policy/relabel/apply.ts";
import { compileRules } from "../policy/relabel/compile.ts";
import { matchesLabels, parseSelector, type Selector } from "../policy/selector.ts";
import type { Tenant } from "../tenants/auth/tenants.ts";
import { requireTenant } from "./require-tenant.ts";
import { adminRoute } from "./route.ts";

const LABELS_WITH_OFFERS = 10;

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
    const report = reportOf(sketch, limit, isDroppedLater);
    const selectors = destinations.map(({ stream_aggregation }) => stream_aggregation.flatMap(selectorsOf));
    const isAggregated = (labels: Labels) =>
      selectors.length > 0 && selectors.every((own) => own.some((selector) => matchesLabels(selector, labels)));
    const sample = afterRules(sketch.sample ?? [], tenant).filter(
      ({ labels }) => !isDroppedLater(labels[NAME_LABEL] ?? "") && !isAggregated(labels),
    );
    const kept = [...Object.keys(tenant.labels), ...REPLICA_LABELS, ...(tenant.ha ? [tenant.ha.cluster_label] : [])];
    const offerFor = aggregationOffers(sketch, sample, kept);
    const labels = report.labels.map((label, place) => ({
      ...label,
      aggregation: place < LABELS_WITH_OFFERS ? offerFor(label.name) : undefined,
    }));
    return { ...about, since, completeSince: Math.max(since, passedOverAt), ...report, labels };
  }),
];

function afterRules(sample: SampledLabels[], { labels: forced, ha, write_relabel_configs }: Tenant): SampledLabels[] {
  const program = compileRules(write_relabel_configs);
  return [...Map.groupBy(sample, ({ isHistogram }) => isHistogram)].flatMap(([isHistogram, some]) =>
    readBatch(inputOf(some.map(({ labels }) => labels)), (sent) => {
      const entering = sent.withLabels({ ...(ha && { [ha.replica_label]: "" }), ...forced });
      const { batch } = applyRules(entering, program);
      const left = Array.from({ length: batch.counts.series }, (_, series) => batch.labelsOf(series));
      // Replicas, and series that the rules join, are one series each.
      return [...new Map(left.map((labels) => [formatSeries(labels), { labels, isHistogram }])).values()];
    }),
  );
}

function selectorsOf({ match }: AggregationRule): Selector[] {
  return match.length > 0 ? match.map(parseSelector) : [[]];
}

function dropsByName(rule: RelabelRule, metric: string): boolean {
  const { action, source_labels: sources, regex } = withDefaults(rule);
  if ((action !== "drop" && action !== "keep") || sources.length !== 1 || sources[0] !== NAME_LABEL) return false;
  return matchesWhole(regex, metric) === (action === "drop");
}
