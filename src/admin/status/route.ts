import { type Fault, type QueueStatus, status } from "../../api/status.ts";
import { messageOf } from "../../model/error.ts";
import { printable } from "../../model/text.ts";
import { VERSION } from "../../model/version.ts";
import type { Relay } from "../../runtime/relay.ts";
import { allTenants } from "../../tenants/auth/tenants.ts";
import { pageAt } from "../cursor.ts";
import { adminRoute } from "../route.ts";
import { readCollisions } from "./collisions.ts";
import { readFlows } from "./flows.ts";
import { readRefusals, unexplained } from "./refusals.ts";
import { readStorageFaults } from "./storage.ts";
import { nothingUnstaged, readUnstaged, type UnstagedOf } from "./unstaged.ts";

export const statusRoute = adminRoute(status, async ({ destination, tenant, search = "", ...paging }, { relay }) => {
  const ledger = await readLedger(relay);
  const [flows, storage] = await Promise.all([readFlows(relay, ledger.unstaged), readStorageFaults(relay)]);
  const { destinations, queues } = flows;
  const faults = [...storage, ...flows.faults];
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
    faults: [...faults, ...unexplained(ledger.faults, faults)].sort((a, b) => a.severity.localeCompare(b.severity)),
    destinations,
    queues: items,
    next,
  };
});

/** The queues are worth showing without it, above all when a full disk is why it cannot be read. */
async function readLedger(relay: Relay): Promise<{ unstaged: UnstagedOf; faults: Fault[] }> {
  try {
    return {
      unstaged: await readUnstaged(relay),
      faults: [...(await readRefusals(relay)), ...(await readCollisions(relay))],
    };
  } catch (error) {
    const summary = `The counters of proxied and refused data cannot be read: ${printable(messageOf(error), 300)}`;
    const fix = "Check that the disk has room. The relay's log has the cause.";
    return { unstaged: nothingUnstaged, faults: [{ kind: "ledger_unreachable", severity: "error", summary, fix }] };
  }
}

function largestBacklogFirst(a: QueueStatus, b: QueueStatus): number {
  const byName = a.tenant === b.tenant ? 0 : a.tenant < b.tenant ? -1 : 1;
  return b.waitingBytes - a.waitingBytes || byName;
}
