import * as oauth from "oauth4webapi";
import { azureIssuer } from "../../config/issuer-urls.ts";
import type { HttpClientConfig } from "../../config/schema.ts";
import type { AzureAdConfig } from "../../config/sections/http-client.ts";
import { memoize } from "../../model/memoize.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { SecretHolder } from "../../runtime/secret.ts";
import { type Connection, fetcherOf } from "./fetcher.ts";
import { IssuerRefused, ShortLived } from "./short-lived.ts";

/** OAuth2 client credentials, from an `oauth2` or an `azuread` section. */
export interface Grant {
  client: { client_id: string } & SecretHolder<"client_secret">;
  url: string;
  form: Record<string, string>;
  connection: Connection;
  /** For messages: who issues the tokens, and the keys to check when it refuses. */
  issuer: string;
  keys: string;
  /** Servers take the client's secret in a header or in the form, and do not say which. The first is tried first. */
  styles: ((secret: string) => oauth.ClientAuth)[];
  token: ShortLived<string>;
}

const DEFAULT_LIFETIME_SECONDS = 3600;

export const grantOf = memoize(({ oauth2, azuread }: HttpClientConfig): Grant | undefined => {
  if (azuread) {
    const { url, scope } = azureIssuer(azuread);
    return {
      client: azuread.oauth,
      url,
      form: { scope },
      connection: azuread as AzureAdConfig,
      issuer: "Microsoft Entra ID",
      keys: "client_id, client_secret and tenant_id",
      styles: [oauth.ClientSecretPost],
      token: new ShortLived(),
    };
  }
  if (!oauth2) return undefined;
  return {
    client: oauth2,
    url: oauth2.token_url,
    form: { ...oauth2.endpoint_params, ...(oauth2.scopes.length > 0 && { scope: oauth2.scopes.join(" ") }) },
    connection: oauth2,
    issuer: "the OAuth2 token_url",
    keys: "client_id, client_secret and scopes",
    styles: [secretInHeader, oauth.ClientSecretPost],
    token: new ShortLived(),
  };
});

export function accessToken(relay: Relay, grant: Grant, secret: string, signal: AbortSignal): Promise<string> {
  return grant.token.get(async () => readToken(await requestToken(relay, grant, secret, signal), grant));
}

async function requestToken(relay: Relay, grant: Grant, secret: string, signal: AbortSignal): Promise<Response> {
  const server = { issuer: grant.url, token_endpoint: grant.url };
  const client = { client_id: grant.client.client_id };
  const options = {
    signal,
    [oauth.allowInsecureRequests]: true,
    [oauth.customFetch]: fetcherOf(relay.env, grant.connection),
  };
  let said = "";
  for (const style of grant.styles) {
    const response = await oauth.clientCredentialsGrantRequest(server, client, style(secret), grant.form, options);
    if (response.ok) {
      grant.styles = [style, ...grant.styles.filter((other) => other !== style)];
      return response;
    }
    // Azure's code tells an expired secret from a wrong one. The rest of an answer could quote the secret.
    const [code] = /AADSTS\d+/.exec(await response.text()) ?? [];
    said = `${grant.issuer} answered ${response.status}${code ? ` (${code})` : ""}`;
    if (response.status >= 500 || response.status === 429) throw new Error(said);
  }
  throw new IssuerRefused(`${said}: check ${grant.keys}`);
}

/** Looser than the library's reading, as Prometheus's is: real servers omit `token_type` and add unrelated ID tokens. */
async function readToken(response: Response, { issuer }: Grant) {
  const { access_token, expires_in } = (await response.json<Record<string, unknown> | null>().catch(() => null)) ?? {};
  if (typeof access_token !== "string" || !/^[!-~]+$/.test(access_token)) {
    throw new IssuerRefused(`${issuer} answered without an access_token: check that URL`);
  }
  return { value: access_token, lifetimeMs: (Number(expires_in) || DEFAULT_LIFETIME_SECONDS) * 1000 };
}

/** The library also escapes `-`, `_` and `.` here, which servers that skip the decoding then refuse. */
function secretInHeader(secret: string): oauth.ClientAuth {
  return (_server, client, _form, headers) => {
    headers.set("authorization", `Basic ${btoa([client.client_id, secret].map(encodeURIComponent).join(":"))}`);
  };
}
