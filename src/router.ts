import { consoleRoutes } from "./admin/console.ts";
import { healthRoutes } from "./admin/health.ts";
import { dispatcher } from "./dispatch.ts";
import type { Route } from "./http/route.ts";

export const ROUTES: readonly Route[] = [
  // One line an area.
  ...healthRoutes,
  ...consoleRoutes,
];

export const route = dispatcher(ROUTES);
