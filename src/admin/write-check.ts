import { checkWrite } from "../api/metrics.ts";
import type { Route } from "../http/route.ts";

/** Vector does not start until a GET of the address that it writes to succeeds. */
export const writeCheckRoute: Route = {
  method: "GET",
  paths: [checkWrite.path, ...checkWrite.aliases],
  access: "open",
  handle: () => new Response("The relay is up. Send metrics to this address by POST.\n"),
};
