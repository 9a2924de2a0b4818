import { type IRequest, IttyRouter } from "itty-router";
import { admitCaller } from "../admin/viewers.ts";
import { Gatherer } from "../http/gather.ts";
import { discardBody } from "../http/read-body.ts";
import { jsonError, textError } from "../http/render-error.ts";
import type { Call, Route } from "../http/route.ts";
import { messageOf, RelayError } from "../model/error.ts";
import { printable } from "../model/text.ts";
import { count } from "../observe/count.ts";
import { logFault } from "../observe/log.ts";
import { isOneProcess } from "../queue/home.ts";
import type { Relay } from "../runtime/relay.ts";
import { refuseForeignCaller } from "../tenants/auth/loopback-only.ts";
import { authenticateOperator } from "../tenants/auth/operators.ts";
import { noteRefusal } from "../tenants/auth/refusals.ts";
import { copy, keepTenantsFresh, recheckTenants, tryRefreshingTenants } from "../tenants/roster/copy.ts";
import { refuseWhileHalted } from "../tenants/roster/halt.ts";

interface Match {
  route: Route;
  params: Record<string, string>;
}

/** Makes the function that answers every request from a table of routes. */
export function dispatcher(routes: readonly Route[]): (relay: Relay, request: Request) => Promise<Response> {
  const router = IttyRouter();
  const gatherer = new Gatherer();
  // Nearly all traffic goes to a path with no parameters, which is found without trying any pattern.
  const exact = new Map<string, Match>();
  for (const route of routes) {
    for (const path of route.paths) {
      if (!path.includes(":")) exact.set(`${route.method} ${path}`, { route, params: {} });
      router[route.method.toLowerCase()]?.(path, ({ params }: IRequest): Match => ({ route, params: decoded(params) }));
    }
  }
  const find = (method: string, url: URL): Promise<Match | undefined> => router.fetch({ method, url: url.href });

  async function match(method: string, url: URL): Promise<Match> {
    const found = (await find(method, url)) ?? (method === "HEAD" ? await find("GET", url) : undefined);
    if (found) return found;
    const allowed = [];
    for (const other of ["GET", "POST", "PUT", "PATCH", "DELETE"]) if (await find(other, url)) allowed.push(other);
    return { route: refusing(printable(url.pathname, 100), allowed.join(", ")), params: {} };
  }

  return async (relay, request) => {
    const url = new URL(request.url);
    const { route, params } = exact.get(`${request.method} ${url.pathname}`) ?? (await match(request.method, url));
    const waitMs = route.access === "sender" && isOneProcess(relay.env) ? gatherer.waitMs(Date.now()) : 0;
    if (waitMs > 0) await scheduler.wait(waitMs);
    const releases: (() => void)[] = [];
    const call: Call = { relay, request, url, params, onDone: (release) => releases.push(release) };
    try {
      const response = await answer(route, call);
      count(relay, "http_requests", { route: route.paths[0] ?? "unknown", status: response.status });
      return response;
    } finally {
      for (const release of releases) release();
    }
  };
}

async function answer(route: Route, call: Call): Promise<Response> {
  const { relay, request, url } = call;
  try {
    if (relay.open) refuseForeignCaller(request, url);
    if (route.access === "sender") return await answerSender(route, call);
    if (route.access !== "open") {
      call.caller = authenticateOperator(relay, request, route.access);
      admitCaller(route, call.caller);
      await tryRefreshingTenants(relay);
    }
    return await route.handle(call);
  } catch (error) {
    await discardBody(request);
    const refusal = error instanceof RelayError ? error : unexpected(route, error);
    if (route.access === "sender") noteRefusal(relay, request, refusal);
    return (route.renderError ?? textError)(refusal, call);
  }
}

/** A token that was made a moment ago, through another isolate, must not get a 401. */
async function answerSender(route: Route, call: Call): Promise<Response> {
  const { relay, request } = call;
  const refreshing = keepTenantsFresh(relay);
  if (refreshing) await refreshing;
  if (copy.halt) await refuseWhileHalted(relay);
  try {
    return await route.handle(call);
  } catch (error) {
    if (!relay.presented?.mayBeNew || request.bodyUsed) throw error;
    await recheckTenants(relay);
    if (copy.halt) await refuseWhileHalted(relay);
    return route.handle(call);
  }
}

/** 503, because on any other status some senders drop their data. Only an operator is shown the cause. */
function unexpected(route: Route, error: unknown): RelayError {
  const cause = messageOf(error);
  logFault("request_failed", { route: route.paths[0], cause });
  const detail = route.access === "admin" || route.access === "read" ? printable(cause, 500) : "its log has the cause";
  return new RelayError("unavailable", `the relay could not finish this request, so send it again: ${detail}`);
}

function refusing(path: string, allow: string): Route {
  const isAdmin = path.startsWith("/admin/");
  const fix = isAdmin ? "/openapi.json lists them" : "metrics go to /api/v1/write and SUSE reports to /report";
  const error = allow
    ? new RelayError("method_not_allowed", `${path} takes ${allow}`, { headers: { allow } })
    : new RelayError("not_found", `no route is ${path}: ${fix}`);
  const renderError = isAdmin ? jsonError : textError;
  return { method: "GET", paths: [], access: "open", handle: () => Promise.reject(error), renderError };
}

function decoded(params: Record<string, string>): Record<string, string> {
  return Object.fromEntries(Object.entries(params).map(([name, value]) => [name, decodedPart(value)]));
}

/** A broken escape stays as written, and so names nothing. */
function decodedPart(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}
