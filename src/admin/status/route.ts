import { type Fault, type QueueStatus, status } from "../../api/status.ts";
import { belongsTo } from "../../model/backends.ts";
import { messageOf } from "../../model/error.ts";
import { printable } from "../../model/text.ts";
import { VERSION } from "../../model/version.ts";
import type { Relay } from "../../runtime/relay.ts";
import { allTenants } from "../../tenants/auth/tenants.ts";
import { rosterFailure } from "../../tenants/roster/copy.ts";
import { haltFaults } from "../backup/halt.ts";
import { rankedPage } from "../cursor.ts";
import { adminRoute } from "../route.ts";
import { type Sight, sees, sightOf } from "../sight.ts";
import { readTenantFaults } from "../tenants/faults.ts";
import { readAggregationStatus, totalsByRule } from "./aggregation.ts";
import { readCollisions } from "./collisions.ts";
import { type Flows, readFlows } from "./flows.ts";
import { readRefusals, unexplained } from "./refusals.ts";
import { readStorageFaults } from "./storage.ts";
import { nothingUnstaged, readUnstaged, type UnstagedOf } from "./unstaged.ts";

export const statusRoute = adminRoute(status, async ({ destination, tenant, search = "", ...paging }, call) => {
  const { relay } = call;
  const sight = sightOf(call);
  const { destinations, queues, faults } = await readStatus(relay, sight);
  const aggregated = await readAggregationStatus(relay, destinations, sight);
  const aggregation = totalsByRule(
    relay,
    destinations.map(({ name }) => name).filter((name) => name === (destination ?? name)),
    aggregated.reports.filter((report) => report.tenant === (tenant ?? report.tenant)),
  );
  const chosen = queues
    .filter((queue) => destination === undefined || belongsTo(queue.destination, destination))
    .filter((queue) => queue.tenant === (tenant ?? queue.tenant))
    .filter((queue) => queue.tenant.toLowerCase().includes(search.trim().toLowerCase()));
  const keyOf = (queue: QueueStatus) => JSON.stringify([queue.tenant, queue.destination]);
  const { items, next } = await rankedPage(relay, chosen.sort(largestBacklogFirst), keyOf, paging);
  return {
    version: VERSION,
    now: Date.now(),
    open: relay.open,
    storage: relay.env.PAYLOADS ? ("r2" as const) : ("sqlite" as const),
    tenantCount: allTenants(relay).filter(({ name }) => sees(sight, name)).length,
    federating: relay.config.federate.enabled,
    faults: [...faults, ...aggregated.faults].sort((a, b) => a.severity.localeCompare(b.severity)),
    aggregation: aggregation.length > 0 ? aggregation : undefined,
    destinations,
    queues: items,
    next,
  };
});

export async function readStatus(relay: Relay, sight: Sight): Promise<Flows> {
  const { unstaged, faults: counted } = await readLedger(relay, sight);
  const [flows, storage] = await Promise.all([readFlows(relay, { unstaged, sight }), readStorageFaults(relay)]);
  // A lost file or a failed reload may name any tenant.
  const own = [
    ...haltFaults(),
    ...storage.filter(({ kind }) => !sight || kind === "storage_full"),
    ...rosterFaults(),
    ...flows.faults,
  ];
  const faults = [...own, ...unexplained(counted, own)].sort((a, b) => a.severity.localeCompare(b.severity));
  return { ...flows, faults };
}

/** The queues are worth showing without it, above all when a full disk is why it cannot be read. */
async function readLedger(relay: Relay, sight: Sight): Promise<{ unstaged: UnstagedOf; faults: Fault[] }> {
  try {
    const unstaged = await readUnstaged(relay, sight);
    const refusals = await readRefusals(relay, sight);
    const tenants = await readTenantFaults(relay, sight, refusals);
    return { unstaged, faults: [...refusals, ...tenants, ...(await readCollisions(relay, sight))] };
  } catch (error) {
    const summary = `The counters of proxied and refused data cannot be read: ${printable(messageOf(error), 300)}`;
    const fix = "Check that the disk has room. The relay's log has the cause.";
    return { unstaged: nothingUnstaged, faults: [{ kind: "ledger_unreachable", severity: "error", summary, fix }] };
  }
}

function rosterFaults(): Fault[] {
  const failure = rosterFailure();
  if (failure === undefined) return [];
  const summary = `The tenants and tokens that were added through the API cannot be read, so their senders get 503: ${printable(failure, 300)}`;
  const fix = "Put right what the message names. Tenants from the file are not affected.";
  return [{ kind: "tenants_unreachable", severity: "error", summary, fix }];
}

function largestBacklogFirst(a: QueueStatus, b: QueueStatus): number {
  const byName = a.tenant === b.tenant ? 0 : a.tenant < b.tenant ? -1 : 1;
  return b.waitingBytes - a.waitingBytes || byName;
}
