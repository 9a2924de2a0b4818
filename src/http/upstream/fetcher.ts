import type { HttpClientConfig } from "../../config/schema.ts";
import type { Env } from "../../runtime/env.ts";
import { fetchThroughProxy, proxyRouteOf } from "./proxy.ts";

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

/** How a section's requests reach their server. */
export type Connection = Pick<HttpClientConfig, "tls_config" | "proxy_routes">;

/** `serve` makes a Fetcher for each `tls_config` and each way through a proxy, since the global `fetch` takes neither. */
export function fetcherOf(env: Env, connection: Connection): Fetch {
  return (url, init) => {
    const route = proxyRouteOf(connection, url);
    if (route) return fetchThroughProxy(env, route, url, init);
    if (!connection.tls_config) return fetch(url, init);
    const fetcher = env[connection.tls_config.binding] as Fetcher | undefined;
    if (!fetcher) throw new Error("tls_config works only under `telemetry-relay serve`");
    return fetcher.fetch(url, init);
  };
}
