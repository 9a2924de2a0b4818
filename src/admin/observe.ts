import { metrics, openApi } from "../api/health.ts";
import { history } from "../api/history.ts";
import { describeApi } from "../api/openapi.ts";
import type { Route } from "../http/route.ts";
import { flushCounts } from "../observe/count.ts";
import { expose } from "../observe/exposition.ts";
import { familiesOf, PLAIN_COUNTERS } from "../observe/families.ts";
import { callLedger } from "../observe/ledger-api.ts";
import { readTotals } from "../observe/read.ts";
import { adminRoute } from "./route.ts";
import { readScrapes } from "./scrapes.ts";
import { readFlows } from "./status/flows.ts";
import { tenantsRoute } from "./tenants.ts";

let description: ReturnType<typeof describeApi> | undefined;

export const observeRoutes: readonly Route[] = [
  adminRoute(metrics, async (_, { relay }) => {
    const [flows, scrapes] = await Promise.all([readFlows(relay), readScrapes(relay)]);
    const counters = await readTotals(relay, PLAIN_COUNTERS);
    const text = expose(familiesOf({ ...flows, scrapes, counters, now: Date.now() }));
    return new Response(text, { headers: { "content-type": "text/plain; version=0.0.4; charset=utf-8" } });
  }),
  tenantsRoute,
  adminRoute(history, async (_, { relay }) => {
    await flushCounts(relay);
    return callLedger(relay, (ledger) => ledger.history());
  }),
  adminRoute(openApi, () => {
    description ??= describeApi();
    return description;
  }),
];
