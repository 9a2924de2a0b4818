import type { SuseUpstreamConfig } from "../../config/sections/suse.ts";
import { type UpstreamAnswer, type UpstreamRequest, upstreamFetch } from "../../http/upstream/fetch.ts";
import type { Relay } from "../../runtime/relay.ts";

export type UpstreamRoute = "register" | "authenticate" | "report";

export function postUpstream(
  relay: Relay,
  upstream: SuseUpstreamConfig,
  route: UpstreamRoute,
  request: Pick<UpstreamRequest, "body" | "headers" | "secrets" | "renew">,
): Promise<UpstreamAnswer> {
  const url = new URL(upstream.url);
  url.pathname = `${basePath(url)}/${route}`;
  const headers = { "content-type": "application/json", ...request.headers };
  return upstreamFetch(relay, upstream, url.href, {
    ...request,
    method: "POST",
    headers,
    timeoutMs: upstream.remote_timeout,
  });
}

/** What tells one upstream from another, without credentials. */
export function upstreamAddress(upstream: SuseUpstreamConfig): string {
  const url = new URL(upstream.url);
  return url.origin + basePath(url);
}

function basePath(url: URL): string {
  return url.pathname.replace(/\/+$/, "");
}
