import type { DestinationStatus, RelayHistory, TenantStatus } from "../../../client/index.ts";
import { countOf, formatCount } from "../../../model/text.ts";
import { Flow, type FlowNode } from "../../charts/flow.tsx";
import { formatCompact, formatRate } from "../../format.ts";
import { linkTo } from "../../state/location.ts";
import { useStatus } from "../../state/status.ts";
import { Card } from "../../ui/card.tsx";
import { Facts } from "../../ui/facts.tsx";
import { formatAge } from "../../views/age.tsx";
import { FLOW_STATES } from "../../views/flow-state.tsx";
import { liveRates, sumOf, type Traffic } from "./traffic.ts";

export const TENANTS_IN_FLOW = 5;

export function FlowCard({ history, tenants }: Traffic) {
  const { destinations, federating, now } = useStatus().status;
  const sources = [...tenants.items.map(tenantNode), ...otherTenantsNode(tenants)];
  const sinks = destinations.map((destination) => destinationNode(destination, history, now));
  if (federating) sinks.push(federateNode(tenants.perSecond.samples));
  const filtered = sumOf(history.destinations, ({ live }) => live.filtered);
  return (
    <Card title="Flow" hint="From tenants to destinations, over the last minute.">
      <Flow sources={sources} sinks={sinks}>
        <strong>Relay</strong>
        <Facts
          facts={{
            Tenants: formatCount(tenants.total),
            Queues: formatCount(sumOf(destinations, (each) => each.queueCount)),
            Filtered: formatRate(filtered),
          }}
        />
      </Flow>
    </Card>
  );
}

function tenantNode({ name, samples, bundles }: TenantStatus): FlowNode {
  return sourceNode(name, linkTo("tenant", { name }), samples.perSecond, bundles.perSecond);
}

function otherTenantsNode({ items, total, perSecond }: Traffic["tenants"]): FlowNode[] {
  if (total <= items.length) return [];
  const rest = (unit: "samples" | "bundles") =>
    Math.max(0, perSecond[unit] - sumOf(items, (tenant) => tenant[unit].perSecond));
  return [
    sourceNode(countOf(total - items.length, "more tenant"), linkTo("tenants"), rest("samples"), rest("bundles")),
  ];
}

function sourceNode(name: string, href: string, samples: number, bundles: number): FlowNode {
  const rate = samples + bundles;
  const figure = bundles > samples ? `${formatCompact(bundles)} bundles/s` : formatRate(samples);
  return { name, href, rate, figure, tone: rate > 0 ? "accent" : "neutral" };
}

function destinationNode(destination: DestinationStatus, history: RelayHistory, now: number): FlowNode {
  const { name, unit, state, counters, oldestAt } = destination;
  const { title, tone } = FLOW_STATES[state];
  const rate = liveRates(history, name).delivered;
  const backlog =
    oldestAt === undefined ? "" : ` · ${formatCompact(counters.waiting)} waiting, ${formatAge(oldestAt, now)}`;
  return {
    name,
    href: linkTo("destinations", { name }),
    // The last minute's rate would keep the pipe running for a while after sending has stopped.
    rate: tone === "good" ? rate : 0,
    figure: unit === "bundles" ? `${formatCompact(rate)} bundles/s` : formatRate(rate),
    note: title + backlog,
    tone,
  };
}

function federateNode(rate: number): FlowNode {
  return { name: "/federate", rate, figure: "", note: "Holds each series' newest sample", tone: "accent" };
}
