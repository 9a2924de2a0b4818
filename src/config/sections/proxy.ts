import { z } from "zod";
import { secret } from "../secret-keys.ts";
import { headerName, headerValue } from "../values.ts";

/** Prometheus's keys. Spread them into a section. One that sets none has the proxy of the section around it. */
export const proxyKeys = {
  ...secret("proxy_url", "An `http`, `https` or `socks5` proxy, with `user:password@` if need be. Only under `serve`."),
  no_proxy: z.string().optional().describe("Domains, addresses and CIDR ranges to reach directly, with commas."),
  proxy_from_environment: z
    .boolean()
    .transform((isOn) => isOn || undefined)
    .optional()
    .describe("Uses `HTTP_PROXY`, `HTTPS_PROXY` and `NO_PROXY`."),
  proxy_connect_header: z
    .record(headerName, z.union([headerValue, z.array(headerValue)], "must be a list of the header's values"))
    .meta({ title: "lists, by header" })
    .optional()
    .describe("Headers for the proxy's `CONNECT` request."),
};

/** The way to one origin through a proxy. */
export interface ProxyRoute {
  /** The name of the Fetcher that `serve` makes for it. */
  binding: string;
  /** The proxy's host and port, for messages. */
  proxy: string;
  /** The proxy reads each request, and does not just pass bytes on, so an answer may be its own. */
  forwards: boolean;
  /** The variables that hold the proxy's credentials, so that they can be blanked in an answer. */
  secret_env: string[];
}

/** `serve` replaces the proxy keys with this. An origin that is not in it is reached directly. */
export interface Proxied {
  proxy_routes?: Record<string, ProxyRoute>;
}
