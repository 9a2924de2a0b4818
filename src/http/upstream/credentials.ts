import type { HttpClientConfig } from "../../config/schema.ts";
import { utf8 } from "../../model/bytes.ts";
import { messageOf, RelayError } from "../../model/error.ts";
import type { Relay } from "../../runtime/relay.ts";
import { secretOf } from "../../runtime/secret.ts";
import { accessToken, grantOf } from "./oauth2.ts";
import { IssuerRefused } from "./short-lived.ts";
import { sign } from "./sigv4.ts";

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
  try {
    for (const header of client.secret_headers ?? []) {
      const name = header.name.toLowerCase();
      if (!Object.hasOwn(headers, name)) headers[name] = keep(secretOf(relay.env, header, "value"));
    }
    if (client.sigv4 && headers.authorization === undefined) await sign(relay.env, client.sigv4, outgoing, keep);
    const authorization = headers.authorization ?? (await authorizationOf(relay, client, outgoing, keep));
    if (authorization === undefined) return;
    keep(authorization.slice(authorization.indexOf(" ") + 1));
    headers.authorization = authorization;
  } catch (error) {
    throw error instanceof RelayError || error instanceof IssuerRefused ? new CredentialError(messageOf(error)) : error;
  }
}

/** Notes a secret, so that it is blanked in the upstream's answer, and returns it. */
export type Keep = (secret: string | undefined) => string;

async function authorizationOf(
  relay: Relay,
  client: HttpClientConfig,
  { signal }: Outgoing,
  keep: Keep,
): Promise<string | undefined> {
  const { env } = relay;
  const { authorization, basic_auth } = client;
  if (authorization) return `${authorization.type} ${keep(secretOf(env, authorization, "credentials"))}`;
  const grant = grantOf(client);
  if (grant)
    return `Bearer ${await accessToken(relay, grant, keep(secretOf(env, grant.client, "client_secret")), signal)}`;
  if (!basic_auth) return undefined;
  const pair = `${secretOf(env, basic_auth, "username") ?? ""}:${keep(secretOf(env, basic_auth, "password"))}`;
  return `Basic ${btoa(String.fromCharCode(...utf8(pair)))}`;
}
