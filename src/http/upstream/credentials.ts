import { AwsV4Signer } from "aws4fetch";
import type { HttpClientConfig } from "../../config/schema.ts";
import { utf8 } from "../../model/bytes.ts";
import { messageOf, RelayError } from "../../model/error.ts";
import type { Relay } from "../../runtime/relay.ts";
import { secretOf } from "../../runtime/secret.ts";
import { accessToken, TokenRefused } from "./oauth2.ts";

export interface Outgoing {
  url: string;
  method: string;
  /** By name in lower case. A `Headers` would cost more, and `fetch` makes its own. */
  headers: Record<string, string>;
  body: Uint8Array | string | undefined;
  signal: AbortSignal;
}

/** A credential could not be had, and only the operator can mend that. It is treated as an upstream's 401. */
export class CredentialError extends Error {}

/** Authorizes `outgoing` as `client` says, and adds each secret that it handles to `secrets`. */
export async function addCredentials(
  relay: Relay,
  client: HttpClientConfig,
  outgoing: Outgoing,
  secrets: string[],
): Promise<void> {
  const keep = (secret = "") => {
    secrets.push(secret);
    return secret;
  };
  const { headers } = outgoing;
  const inUrl = takeUserInfo(outgoing);
  try {
    for (const header of client.secret_headers ?? []) {
      const name = header.name.toLowerCase();
      if (!Object.hasOwn(headers, name)) headers[name] = keep(secretOf(relay.env, header, "value"));
    }
    if (client.sigv4 && headers.authorization === undefined) await sign(relay, client.sigv4, outgoing, keep);
    const authorization = headers.authorization ?? (await authorizationOf(relay, client, outgoing, inUrl, keep));
    if (authorization === undefined) return;
    keep(authorization.slice(authorization.indexOf(" ") + 1));
    headers.authorization = authorization;
  } catch (error) {
    throw error instanceof RelayError || error instanceof TokenRefused ? new CredentialError(messageOf(error)) : error;
  }
}

type Keep = (secret: string | undefined) => string;
type UserInfo = { username: string; password: string };

async function authorizationOf(
  relay: Relay,
  { authorization, basic_auth, oauth2 }: HttpClientConfig,
  { signal }: Outgoing,
  inUrl: UserInfo | undefined,
  keep: Keep,
): Promise<string | undefined> {
  const { env } = relay;
  if (authorization) return `${authorization.type} ${keep(secretOf(env, authorization, "credentials"))}`;
  if (oauth2) return `Bearer ${await accessToken(relay, oauth2, keep(secretOf(env, oauth2, "client_secret")), signal)}`;
  const basic = basic_auth ?? inUrl;
  if (!basic) return undefined;
  const pair = `${secretOf(env, basic, "username") ?? ""}:${keep(secretOf(env, basic, "password"))}`;
  return `Basic ${btoa(String.fromCharCode(...utf8(pair)))}`;
}

/** Go's clients send a URL's user and password as Basic credentials. `fetch` does not. */
function takeUserInfo(outgoing: Outgoing): UserInfo | undefined {
  if (!outgoing.url.includes("@")) return undefined;
  const url = new URL(outgoing.url);
  if (!url.username && !url.password) return undefined;
  const info = { username: decodeURIComponent(url.username), password: decodeURIComponent(url.password) };
  outgoing.url = Object.assign(url, { username: "", password: "" }).href;
  return info;
}

const signingKeys = new Map<string, ArrayBuffer>();

async function sign(
  { env }: Relay,
  sigv4: NonNullable<HttpClientConfig["sigv4"]>,
  { url, method, headers, body }: Outgoing,
  keep: Keep,
): Promise<void> {
  const signed = await new AwsV4Signer({
    url,
    method,
    headers,
    body,
    region: sigv4.region,
    service: sigv4.service,
    accessKeyId: secretOf(env, sigv4, "access_key") ?? "",
    secretAccessKey: keep(secretOf(env, sigv4, "secret_key")),
    sessionToken: keep(secretOf(env, sigv4, "session_token")) || undefined,
    cache: signingKeys,
  }).sign();
  for (const [name, value] of signed.headers) headers[name] = value;
}
