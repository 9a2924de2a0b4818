import { capture, type TraceResult, trace } from "../api/trace.ts";
import type { Call, Route } from "../http/route.ts";
import { traceSeries } from "../inspect/trace/dry-run.ts";
import { captureSeries, findSeries, WATCH_MS } from "../inspect/watch/gather.ts";
import { MOST_TRACED } from "../inspect/watch/watch-board.ts";
import { RelayError } from "../model/error.ts";
import { NAME_LABEL } from "../model/series.ts";
import { countOf } from "../model/text.ts";
import { readTotals } from "../observe/read.ts";
import { destinationsFor } from "../pipeline/stages/routing.ts";
import { buildPipeline } from "../pipeline/tenant-pipeline.ts";
import { matchesLabels, parseSelector, type Selector } from "../policy/selector.ts";
import type { Tenant } from "../tenants/auth/tenants.ts";
import { requireTenant } from "./require-tenant.ts";
import { adminRoute } from "./route.ts";
import { sightOf } from "./sight.ts";
import { withBackends } from "./trace-backends.ts";
import { addDeliveries } from "./trace-delivery.ts";

export const traceRoutes: Route[] = [
  adminRoute(trace, async (input, call) => {
    const tenant = requireTenant(call.relay, input.tenant);
    const result = await traceOf(call, tenant, parseSelector(input.selector));
    if (!sightOf(call)) return result;
    // A destination that does not take this tenant is another's.
    const own = new Set(destinationsFor(tenant, call.relay.config).map(({ name }) => name));
    for (const series of result.series) series.destinations = series.destinations.filter(({ name }) => own.has(name));
    return result;
  }),

  adminRoute(capture, async (input, { relay }) => {
    requireTenant(relay, input.tenant);
    return { series: await captureSeries(relay, input) };
  }),
];

async function traceOf(call: Call, tenant: Tenant, selector: Selector): Promise<TraceResult> {
  const { relay } = call;
  // An operator may know a series by its labels at the backend, where it has the tenant's too.
  const asSent = selector.filter(
    (one) => !(Object.hasOwn(tenant.labels, one.name) && matchesLabels([one], tenant.labels)),
  );
  const found = await findSeries(relay, tenant.name, asSent);
  const pipeline = buildPipeline({ config: relay.config, tenant, dry: true });
  const totals = await readTotals(relay, ["samples_received", "samples_refused"]);
  const refusals = totals.samples_refused
    .filter((row) => row.tenant === tenant.name)
    .map(
      ({ reason, amount }) => `So far the relay has refused ${countOf(amount, "sample")} of this tenant for ${reason}.`,
    );

  if (found.seen.length > 0) {
    const traces = [];
    for (const seen of found.seen.slice(0, MOST_TRACED)) {
      const traced = withBackends(relay.config, await traceSeries(relay, pipeline, seen.labels, seen));
      traces.push({ seen, traced: { ...traced, seenAt: seen.arrival.at, via: seen.arrival.via } });
    }
    await addDeliveries(call, tenant.name, traces);
    const more = found.seen.length > MOST_TRACED ? [`More series match than these ${MOST_TRACED}.`] : [];
    return { source: "seen", series: traces.map(({ traced }) => traced), notes: [...more, ...refusals] };
  }

  const exact = selector.filter(({ operator, value }) => operator === "=" && value !== "");
  const labels = Object.fromEntries(exact.map(({ name, value }) => [name, value]));
  const hasSent = refusals.length > 0 || totals.samples_received.some((row) => row.tenant === tenant.name);
  if (!labels[NAME_LABEL] && !hasSent) {
    const fix = 'name one metric, as in up{job="node"}, to see what would happen to it';
    throw new RelayError("invalid", `the tenant has sent nothing yet: ${fix}`);
  }
  const watching = found.failed
    ? "Its patterns cost too much to try on every request, so write a simpler selector."
    : `It watches the tenant's requests for the next ${WATCH_MS / 60_000} minutes.`;
  const notes = [`Not seen yet: the relay has not seen a matching series. ${watching}`, ...refusals];
  if (!labels[NAME_LABEL]) return { source: "selector", series: [], notes };
  notes[0] += " The what-if has only the selector's exact labels, and a real series with more may fare differently.";
  return {
    source: "selector",
    series: [withBackends(relay.config, await traceSeries(relay, pipeline, labels))],
    notes,
  };
}
