import { type QueueStatus, status } from "../../api/status.ts";
import { allTenants } from "../../auth/tenants.ts";
import { VERSION } from "../../model/version.ts";
import { pageAt } from "../cursor.ts";
import { adminRoute } from "../route.ts";
import { readFlows } from "./flows.ts";
import { readRefusals } from "./refusals.ts";

export const statusRoute = adminRoute(status, async ({ destination, tenant, search = "", ...paging }, { relay }) => {
  const { destinations, queues, faults } = await readFlows(relay, tenant);
  const chosen = queues
    .filter((queue) => queue.destination === (destination ?? queue.destination))
    .filter((queue) => queue.tenant === (tenant ?? queue.tenant))
    .filter((queue) => queue.tenant.toLowerCase().includes(search.toLowerCase()));
  const { items, next } = pageAt(chosen.sort(largestBacklogFirst), paging);
  return {
    version: VERSION,
    now: Date.now(),
    open: relay.open,
    storage: relay.env.PAYLOADS ? ("r2" as const) : ("sqlite" as const),
    tenantCount: allTenants(relay).length,
    federating: relay.config.federate.enabled,
    faults: [...faults, ...(await readRefusals(relay))].sort((a, b) => a.severity.localeCompare(b.severity)),
    destinations,
    queues: items,
    next,
  };
});

function largestBacklogFirst(a: QueueStatus, b: QueueStatus): number {
  const byName = a.tenant === b.tenant ? 0 : a.tenant < b.tenant ? -1 : 1;
  return b.waitingBytes - a.waitingBytes || byName;
}
