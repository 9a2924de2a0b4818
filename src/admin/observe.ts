import { openApi } from "../api/health.ts";
import { describeApi } from "../api/openapi.ts";
import type { Route } from "../http/route.ts";
import { adminRoute } from "./route.ts";
import { tenantsRoute } from "./tenants.ts";

let description: ReturnType<typeof describeApi> | undefined;

export const observeRoutes: readonly Route[] = [
  tenantsRoute,
  adminRoute(openApi, () => {
    description ??= describeApi();
    return description;
  }),
];
