import { openApi } from "../api/health.ts";
import { history } from "../api/history.ts";
import { describeApi } from "../api/openapi.ts";
import type { Route } from "../http/route.ts";
import { flushCounts } from "../observe/count.ts";
import { callLedger } from "../observe/ledger-api.ts";
import { adminRoute } from "./route.ts";
import { tenantsRoute } from "./tenants.ts";

let description: ReturnType<typeof describeApi> | undefined;

export const observeRoutes: readonly Route[] = [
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
