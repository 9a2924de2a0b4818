import * as oauth from "oauth4webapi";
import type { HttpClientConfig } from "../../config/schema.ts";
import { memoize } from "../../model/memoize.ts";
import type { Relay } from "../../runtime/relay.ts";
import { fetcherOf } from "./fetcher.ts";

type OAuth2Config = NonNullable<HttpClientConfig["oauth2"]>;

export class TokenRefused extends Error {}

interface Session {
  token?: { value: string; renewAt: number };
  /** While one request gets a token, the others wait for it until then. */
  fetchingUntil: number;
  /** Servers take the client's secret in a header or in the form, and do not say which. The first is tried first. */
  styles: ((secret: string) => oauth.ClientAuth)[];
}

const WAIT_FOR_OTHER_MS = 5000;
const DEFAULT_LIFETIME_SECONDS = 3600;

const sessionOf = memoize(
  (_: OAuth2Config): Session => ({ fetchingUntil: 0, styles: [secretInHeader, oauth.ClientSecretPost] }),
);

/** The isolate's token for these client credentials, renewed shortly before it expires. */
export async function accessToken(
  relay: Relay,
  config: OAuth2Config,
  secret: string,
  signal: AbortSignal,
): Promise<string> {
  const session = sessionOf(config);
  const current = () => (session.token && Date.now() < session.token.renewAt ? session.token.value : undefined);
  while (!current() && Date.now() < session.fetchingUntil) await scheduler.wait(10);
  const cached = current();
  if (cached) return cached;

  session.fetchingUntil = Date.now() + WAIT_FOR_OTHER_MS;
  try {
    const { access_token, expires_in } = await requestToken(relay, config, session, secret, signal);
    session.token = { value: access_token, renewAt: Date.now() + (expires_in || DEFAULT_LIFETIME_SECONDS) * 900 };
    return access_token;
  } finally {
    session.fetchingUntil = 0;
  }
}

/** False if no token was held, so that asking again would not help. */
export function forgetAccessToken(config: OAuth2Config): boolean {
  const session = sessionOf(config);
  const held = session.token !== undefined || session.fetchingUntil > 0;
  session.token = undefined;
  return held;
}

async function requestToken(
  relay: Relay,
  config: OAuth2Config,
  session: Session,
  secret: string,
  signal: AbortSignal,
): Promise<oauth.TokenEndpointResponse> {
  const server = { issuer: config.token_url, token_endpoint: config.token_url };
  const client = { client_id: config.client_id };
  const form = { ...config.endpoint_params, ...(config.scopes.length > 0 && { scope: config.scopes.join(" ") }) };
  const options = {
    signal,
    [oauth.allowInsecureRequests]: true,
    [oauth.customFetch]: fetcherOf(relay, config.tls_config),
  };
  let status = 0;
  for (const style of session.styles) {
    const response = await oauth.clientCredentialsGrantRequest(server, client, style(secret), form, options);
    status = response.status;
    if (response.ok) {
      session.styles = [style, ...session.styles.filter((other) => other !== style)];
      return readToken(response);
    }
    await response.body?.cancel();
    if (status >= 500 || status === 429) throw new Error(`the OAuth2 token_url answered ${status}`);
  }
  throw new TokenRefused(`the OAuth2 token_url answered ${status}: check client_id, client_secret and scopes`);
}

/** Looser than the library's reading, as Prometheus's is: real servers omit `token_type` and add unrelated ID tokens. */
async function readToken(response: Response): Promise<oauth.TokenEndpointResponse> {
  const { access_token, expires_in } = (await response.json<Record<string, unknown> | null>().catch(() => null)) ?? {};
  if (typeof access_token !== "string" || !/^[!-~]+$/.test(access_token)) {
    throw new TokenRefused("the OAuth2 token_url answered without an access_token: check that URL");
  }
  return { access_token, token_type: "bearer", expires_in: Number(expires_in) || undefined };
}

/** The library also escapes `-`, `_` and `.` here, which servers that skip the decoding then refuse. */
function secretInHeader(secret: string): oauth.ClientAuth {
  return (_server, client, _form, headers) => {
    headers.set("authorization", `Basic ${btoa([client.client_id, secret].map(encodeURIComponent).join(":"))}`);
  };
}
