import type { HttpClientConfig } from "./sections/http-client.ts";
import type { EndpointConfig } from "./sections/uplink.ts";

/** Where a request goes, and how. */
export type Endpoint = HttpClientConfig & { url: string };

export const CREDENTIAL_KEYS = ["authorization", "basic_auth", "oauth2", "sigv4", "azuread", "secret_headers"] as const;

export function hasCredentials(section: Partial<Record<(typeof CREDENTIAL_KEYS)[number], unknown>>): boolean {
  return CREDENTIAL_KEYS.some((key) => section[key] !== undefined);
}

/** A backend or a standby. It has the destination's keys where it gives none, but one credential of its own replaces all. */
export function endpointOf(destination: HttpClientConfig, own: EndpointConfig): Endpoint {
  const endpoint = { ...destination };
  if (hasCredentials(own)) {
    for (const key of CREDENTIAL_KEYS) endpoint[key] = undefined;
    endpoint.headers = Object.fromEntries(
      Object.entries(destination.headers).filter(([name]) => name.toLowerCase() !== "authorization"),
    );
  }
  return { ...endpoint, ...own, headers: own.headers ?? endpoint.headers };
}
