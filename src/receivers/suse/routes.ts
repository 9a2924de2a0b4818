import type { Endpoint } from "../../api/endpoint.ts";
import * as api from "../../api/suse.ts";
import { jsonError } from "../../http/render-error.ts";
import type { Route } from "../../http/route.ts";
import { authenticate, register } from "./register.ts";
import { report } from "./report.ts";
import { reportError } from "./report-error.ts";
import { synthesize } from "./synthesize.ts";

function route(
  { path, aliases = [] }: Endpoint,
  handle: Route["handle"],
  renderError: Route["renderError"] = jsonError,
): Route {
  return { method: "POST", paths: [path, ...aliases], access: "sender", handle, renderError };
}

export const suseRoutes: Route[] = [
  route(api.register, register),
  route(api.authenticate, authenticate),
  route(api.report, report, reportError),
  route(api.synthesize, synthesize),
];
