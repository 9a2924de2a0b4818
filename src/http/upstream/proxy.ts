import type { Proxied, ProxyRoute } from "../../config/sections/proxy.ts";
import { PROXY_FAILURES_BINDING, PROXY_REFUSALS, type ProxyFailure } from "../../model/proxy.ts";
import type { Env } from "../../runtime/env.ts";
import { secretsOf } from "../../runtime/secret.ts";
import { blanked } from "./without-secrets.ts";

/** A proxy would not pass a request on, and only an operator can mend that. It is treated as a 407. */
export class ProxyRefused extends Error {}

export function proxyRouteOf({ proxy_routes }: Proxied, url: string): ProxyRoute | undefined {
  return proxy_routes?.[new URL(url).origin];
}

/** Throws what the proxy itself answers, so that it is never taken for the server's verdict on the data. */
export async function fetchThroughProxy(env: Env, route: ProxyRoute, url: string, init: RequestInit) {
  let response: Response;
  try {
    response = await (env[route.binding] as Fetcher).fetch(url, init);
  } catch (error) {
    const failure = await latestFailure(env, route);
    throw failure ? errorOf(env, route, failure) : error;
  }
  if (!route.forwards) return response;
  const { status, statusText, headers } = response;
  const refused = PROXY_REFUSALS.includes(status);
  // Proxies answer with a page, and so do some servers' gateways.
  const mayBeOwn = (refused || status >= 500) && /html/i.test(headers.get("content-type") ?? "");
  if (status !== 407 && !mayBeOwn) return response;
  await response.body?.cancel();
  const what = `${status === 407 ? "" : "or the server behind it "}answered ${status} ${statusText}`;
  throw errorOf(env, route, { what, refused });
}

async function latestFailure(env: Env, { binding }: ProxyRoute): Promise<ProxyFailure | null> {
  const answer = await (env[PROXY_FAILURES_BINDING] as Fetcher).fetch(`http://serve/${binding}`);
  return answer.json();
}

function errorOf(env: Env, route: ProxyRoute, { what, refused }: ProxyFailure): Error {
  const message = `the proxy at ${route.proxy} ${blanked(what, secretsOf(env, route, "secret"))}`;
  return refused ? new ProxyRefused(message) : new Error(message);
}
