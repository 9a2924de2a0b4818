import type { HttpClientConfig } from "../../config/schema.ts";
import type { Relay } from "../../runtime/relay.ts";

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

/** `serve` makes a Fetcher for each `tls_config`, since the global `fetch` takes no TLS settings. */
export function fetcherOf({ env }: Relay, tls: HttpClientConfig["tls_config"]): Fetch {
  if (!tls) return (url, init) => fetch(url, init);
  const fetcher = env[tls.binding] as Fetcher | undefined;
  if (!fetcher) throw new Error("tls_config works only under `telemetry-relay serve`");
  return (url, init) => fetcher.fetch(url, init);
}
