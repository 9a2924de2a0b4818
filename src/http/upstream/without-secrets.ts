import type { HttpClientConfig } from "../../config/schema.ts";

// A header's or a query parameter's value may be a key. Short ones are not, and would blot out ordinary words.
const SHORTEST_KEY = 8;

/** `text` with every credential of the request blanked, since some upstreams quote the request in their refusal. */
export function withoutSecrets(text: string, secrets: string[], client: HttpClientConfig, url: string): string {
  const possibleKeys = [...Object.values(client.headers), ...new URL(url).searchParams.values()];
  return blanked(text, [...secrets, ...possibleKeys.filter((value) => value.length >= SHORTEST_KEY)]);
}

export function blanked(text: string, secrets: string[]): string {
  return secrets
    .filter(Boolean)
    .flatMap((secret) => [secret, JSON.stringify(secret).slice(1, -1), encodeURIComponent(secret)])
    .sort((a, b) => b.length - a.length)
    .reduce((rest, secret) => rest.replaceAll(secret, "<secret>"), text);
}
