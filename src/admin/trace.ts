import { capture, type TracedSeries, trace } from "../api/trace.ts";
import { encodeSeries } from "../codec/remote-write/series.ts";
import type { Route } from "../http/route.ts";
import { dryRun } from "../inspect/trace/dry-run.ts";
import { captureSeries, gatherSamples } from "../inspect/watch/gather.ts";
import { combineSamples } from "../inspect/watch/series-sample.ts";
import { RelayError } from "../model/error.ts";
import { type Labels, NAME_LABEL } from "../model/series.ts";
import { countOf, formatCount } from "../model/text.ts";
import { readTotals } from "../observe/read.ts";
import { buildPipeline } from "../pipeline/tenant-pipeline.ts";
import { matchesLabels, parseSelector, type Selector } from "../policy/selector.ts";
import type { Relay } from "../runtime/relay.ts";
import type { Tenant } from "../tenants/auth/tenants.ts";
import { requireTenant } from "./require-tenant.ts";
import { adminRoute } from "./route.ts";

const MOST_TRACED = 20;

export const traceRoutes: Route[] = [
  adminRoute(trace, async (input, { relay }) => {
    const tenant = requireTenant(relay, input.tenant);
    const selector = parseSelector(input.selector);
    const sample = combineSamples(await gatherSamples(relay, tenant.name));
    const seen = sample.series.filter((labels) => matchesEitherWay(selector, labels, tenant));

    const pipeline = buildPipeline({ config: relay.config, tenant, dry: true });
    const series = [];
    for (const labels of seen.length > 0 ? seen.slice(0, MOST_TRACED) : [seriesOf(selector)]) {
      const bytes = encodeSeries([{ labels, samples: [{ value: 1, timestamp: BigInt(Date.now()) }] }]);
      const input = { format: "remote-write-1", bytes, compressed: false } as const;
      series.push(await dryRun(relay, pipeline, { tenant, input }, labels));
    }
    const notes = [...sampleNotes(seen.length, sample.share), ...(await tenantNotes(relay, tenant, series))];
    return { source: seen.length > 0 ? "seen" : "selector", series, notes } as const;
  }),

  adminRoute(capture, async (input, { relay }) => {
    requireTenant(relay, input.tenant);
    return { series: await captureSeries(relay, input) };
  }),
];

/** An operator knows a series by its labels at the backend, where it has the tenant's too. */
function matchesEitherWay(selector: Selector, labels: Labels, tenant: Tenant): boolean {
  return matchesLabels(selector, labels) || matchesLabels(selector, { ...labels, ...tenant.labels });
}

function seriesOf(selector: Selector): Labels {
  const exact = selector.filter(({ operator, value }) => operator === "=" && value !== "");
  const labels = Object.fromEntries(exact.map(({ name, value }) => [name, value]));
  if (labels[NAME_LABEL]) return labels;
  throw new RelayError(
    "invalid",
    'no series that the tenant sent lately matches: name one metric, as in up{job="node"}, to see what would happen to it',
  );
}

function sampleNotes(matches: number, share: number): string[] {
  if (matches > MOST_TRACED)
    return [`${formatCount(matches)} recent series match; these are the first ${MOST_TRACED}.`];
  if (matches > 0) return [];
  const made = "This series is made from the selector's exact matchers.";
  return share === 1
    ? [`The relay has not seen a matching series from this tenant lately, so look at the sender too. ${made}`]
    : [
        `The relay remembers about 1 in ${Math.ceil(1 / share)} of this tenant's series, and none of those matches. ${made}`,
      ];
}

/** What can keep a series away although no rule stops it. */
async function tenantNotes(relay: Relay, tenant: Tenant, series: TracedSeries[]): Promise<string[]> {
  const { samples_refused } = await readTotals(relay, ["samples_refused"]);
  const refusals = samples_refused
    .filter((row) => row.tenant === tenant.name)
    .map(
      ({ reason, amount }) => `So far the relay has refused ${countOf(amount, "sample")} of this tenant for ${reason}.`,
    );
  const unrouted = series.some(
    ({ steps, destinations }) => destinations.length === 0 && steps.at(-1)?.effect !== "stopped",
  );
  return unrouted ? ["No destination is configured, so the sender gets 503.", ...refusals] : refusals;
}
