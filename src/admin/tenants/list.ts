import { listTenants, type TenantStatus } from "../../api/tenants.ts";
import { readRates, readTotals } from "../../observe/read.ts";
import { destinationsFor } from "../../pipeline/stages/routing.ts";
import { SUSE_DESTINATION } from "../../queue/destination.ts";
import type { Relay } from "../../runtime/relay.ts";
import { allTenants, tenantNamed } from "../../tenants/auth/tenants.ts";
import { pageAt } from "../cursor.ts";
import { adminRoute } from "../route.ts";

type Intake = Pick<TenantStatus, "name" | "samples" | "bundles"> & { refusedBy: Map<string, number> };

const UNITS = ["samples", "bundles"] as const;

export const tenantsRoute = adminRoute(listTenants, async ({ search = "", ...paging }, { relay }) => {
  const tenants = (await readIntake(relay))
    .filter(({ name }) => name.toLowerCase().includes(search.toLowerCase()))
    .sort(busiestFirst);
  const page = pageAt(tenants, paging);
  const items = page.items.map((tenant) => ({
    ...tenant,
    ...{ source: "file" as const, states: [], lastSeenAt: null, refusedRequests: {} },
    destinations: destinationNames(relay, tenant.name),
    refusedBy: Object.fromEntries(tenant.refusedBy),
  }));
  const rateOf = (unit: (typeof UNITS)[number]) => tenants.reduce((sum, tenant) => sum + tenant[unit].perSecond, 0);
  const perSecond = { samples: rateOf("samples"), bundles: rateOf("bundles") };
  const counts = { all: tenants.length, sending: 0, silent: 0, refused: 0, behind: 0 };
  return { items, counts, total: tenants.length, perSecond, next: page.next };
});

async function readIntake(relay: Relay): Promise<Intake[]> {
  const totals = await readTotals(relay, [
    "samples_received",
    "samples_refused",
    "bundles_received",
    "bundles_refused",
  ]);
  const rates = await readRates(relay, ["samples_received", "bundles_received"]);
  const tenants = new Map(allTenants(relay).map(({ name }) => [name, emptyIntake(name)]));
  function forEach<Row extends { tenant: string }>(rows: Row[], enter: (intake: Intake, row: Row) => void): void {
    for (const row of rows) {
      const intake = tenants.get(row.tenant);
      if (intake) enter(intake, row);
    }
  }
  for (const unit of UNITS) {
    forEach(totals[`${unit}_received`], (intake, { amount }) => {
      intake[unit].received = amount;
    });
    forEach(rates[`${unit}_received`], (intake, { amount }) => {
      intake[unit].perSecond = amount;
    });
    forEach(totals[`${unit}_refused`], (intake, { reason, amount }) => {
      intake[unit].refused += amount;
      intake.refusedBy.set(reason, (intake.refusedBy.get(reason) ?? 0) + amount);
    });
  }
  return [...tenants.values()];
}

function emptyIntake(name: string): Intake {
  const none = { received: 0, refused: 0, perSecond: 0 };
  return { name, samples: { ...none }, bundles: { ...none }, refusedBy: new Map() };
}

/** By totals, which change order seldom enough to page through. */
function busiestFirst(a: Intake, b: Intake): number {
  const received = ({ samples, bundles }: Intake) => samples.received + bundles.received;
  return received(b) - received(a) || (a.name < b.name ? -1 : 1);
}

function destinationNames(relay: Relay, name: string): string[] {
  const tenant = tenantNamed(relay, name);
  const names = tenant ? destinationsFor(tenant, relay.config).map((destination) => destination.name) : [];
  return relay.config.suse ? [...names, SUSE_DESTINATION] : names;
}
