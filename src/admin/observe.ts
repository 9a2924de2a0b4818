import { metrics, openApi } from "../api/health.ts";
import { history } from "../api/history.ts";
import { describeApi } from "../api/openapi.ts";
import type { Route } from "../http/route.ts";
import { messageOf } from "../model/error.ts";
import { flushForReading } from "../observe/count.ts";
import { expose } from "../observe/exposition.ts";
import { familiesOf, PLAIN_COUNTERS } from "../observe/families.ts";
import { callLedger } from "../observe/ledger-api.ts";
import { logFault } from "../observe/log.ts";
import { readTotals, rowsOf } from "../observe/read.ts";
import { adminRoute } from "./route.ts";
import { readScrapes } from "./scrapes.ts";
import { sightOf } from "./sight.ts";
import { readAggregators } from "./status/aggregation.ts";
import { readFlows } from "./status/flows.ts";
import { readStorageFaults } from "./status/storage.ts";
import { nothingUnstaged, readUnstaged } from "./status/unstaged.ts";
import { readPresence } from "./tenants/presence.ts";

let description: ReturnType<typeof describeApi> | undefined;

/** /metrics is needed most when storage fails, so it leaves out what cannot be read. */
const without =
  <Empty>(part: string, empty: Empty) =>
  (error: unknown) => {
    logFault("metrics_incomplete", { part, reason: messageOf(error) });
    return empty;
  };

export const observeRoutes: readonly Route[] = [
  adminRoute(metrics, async (_, { relay }) => {
    const [flows, scrapes, tenants, faults] = await Promise.all([
      readUnstaged(relay)
        .catch(without("ledger", nothingUnstaged))
        .then((unstaged) => readFlows(relay, { unstaged }))
        .catch(without("queues", { destinations: [], queues: [] })),
      readScrapes(relay).catch(without("scrapes", [])),
      readPresence(relay).catch(without("tenants", [])),
      readStorageFaults(relay),
    ]);
    const counters = await readTotals(relay, PLAIN_COUNTERS).catch(without("ledger", rowsOf(PLAIN_COUNTERS, [])));
    const aggregation = await readAggregators(relay, flows.destinations).catch(without("aggregation", []));
    const text = expose(familiesOf({ ...flows, aggregation, scrapes, tenants, faults, counters, now: Date.now() }));
    return new Response(text, { headers: { "content-type": "text/plain; version=0.0.4; charset=utf-8" } });
  }),
  adminRoute(history, async (_, call) => {
    await flushForReading(call.relay);
    const all = await callLedger(call.relay, (ledger) => ledger.history());
    // History is kept by destination, and so adds up all tenants.
    return sightOf(call) ? { ...all, destinations: [] } : all;
  }),
  adminRoute(openApi, () => {
    description ??= describeApi();
    return description;
  }),
];
