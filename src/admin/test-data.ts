import { cleanTestData, readTestSeries } from "../api/test-data.ts";
import type { Route } from "../http/route.ts";
import { groupBy } from "../model/entry-of.ts";
import { dropTestSeries, testSeriesOf } from "../pipeline/test-series.ts";
import { peersOf } from "../queue/peers.ts";
import type { Relay } from "../runtime/relay.ts";
import { askRegistry } from "../tenants/suse-clients/api.ts";
import { forgetRevocations } from "../tenants/suse-clients/revocations.ts";
import { adminRoute } from "./route.ts";
import { findReports } from "./suse/find-reports.ts";

const STEP = 500;
/** The cursor once no reports are left. */
const CLIENTS = "clients";

export const testDataRoutes: Route[] = [
  adminRoute(readTestSeries, async ({ prefix }, { relay }) => {
    const headers = { "content-type": "text/plain; charset=utf-8" };
    return new Response(await testSeriesOf(relay, prefix), { headers });
  }),

  adminRoute(cleanTestData, async ({ prefix, cursor }, { relay }) => {
    const { reports, next } = cursor === CLIENTS ? { reports: 0 } : await removeReports(relay, prefix, cursor);
    if (next !== undefined) return { reports, clients: 0, series: 0, next };
    const clients = await askRegistry(relay, (registry) => registry.removeTestClients(prefix, STEP));
    forgetRevocations();
    if (clients === STEP) return { reports, clients, series: 0, next: CLIENTS };
    return { reports, clients, series: await dropTestSeries(relay, prefix) };
  }),
];

async function removeReports(
  relay: Relay,
  prefix: string,
  cursor?: string,
): Promise<{ reports: number; next?: string }> {
  const peers = peersOf(relay.env);
  const { found, next } = await findReports(peers, { prefix, cursor, limit: STEP });
  let reports = 0;
  for (const [outbox, own] of groupBy(found, (report) => report.outbox)) {
    reports += await peers.outbox(outbox).removeEntries(own.map(({ place }) => place));
  }
  return { reports, next };
}
