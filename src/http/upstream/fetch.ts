import type { HttpClientConfig } from "../../config/schema.ts";
import { KiB } from "../../model/limits.ts";
import { memoize } from "../../model/memoize.ts";
import { printable } from "../../model/text.ts";
import { USER_AGENT } from "../../model/version.ts";
import type { Relay } from "../../runtime/relay.ts";
import { secretsOf } from "../../runtime/secret.ts";
import { readLimited } from "../read-limited.ts";
import { connectionFailure } from "./connection-failure.ts";
import { addCredentials, CredentialError } from "./credentials.ts";
import { fetcherOf } from "./fetcher.ts";
import { grantOf } from "./oauth2.ts";
import { ProxyRefused, proxyRouteOf } from "./proxy.ts";
import { roleKeysOf } from "./sigv4.ts";
import { withoutSecrets } from "./without-secrets.ts";

export interface UpstreamRequest {
  method: "GET" | "POST";
  /** These win over the configuration's `headers` and credentials. */
  headers?: Record<string, string>;
  body?: Uint8Array | string;
  /** For the whole exchange, the answer's body included. */
  timeoutMs: number;
  /** How much of the answer's body to keep. */
  maxBodyBytes?: number;
  /** Secrets in `body`, which an upstream may quote in its answer. */
  secrets?: string[];
  /** Whether to repeat the request at once when a credential that expires is refused. The next request gets a new one either way. */
  renew?: boolean;
}

export interface UpstreamAnswer {
  /** 0 when there was no answer. */
  status: number;
  headers: Headers;
  /** For anything but a 2xx, what the upstream said or what went wrong: short, printable and free of secrets. */
  reason: string;
  body: Uint8Array;
  /** The body was longer than `maxBodyBytes`. */
  truncated: boolean;
  /** The upstream was never asked: the relay could not get its own credential (401), or its proxy refused it (407). */
  ownCredentials?: boolean;
  /** The credential is one that expires, so a new one may mend a 401 or a 403. */
  renewable?: boolean;
}

const REASON_LENGTH = 1000;
const NO_BODY = { bytes: new Uint8Array(), truncated: false };
const decoder = new TextDecoder();

const ownHeaders = memoize(({ headers }: HttpClientConfig): Record<string, string> => {
  const configured = Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]);
  return { "user-agent": USER_AGENT, ...Object.fromEntries(configured) };
});

/** One exchange with an upstream. It follows no redirect, so credentials reach no other host, and it never throws. */
export async function upstreamFetch(
  relay: Relay,
  client: HttpClientConfig,
  url: string,
  request: UpstreamRequest,
): Promise<UpstreamAnswer> {
  const answer = await exchange(relay, client, url, request);
  // AWS answers 403 to a session that has ended.
  const renewed = answer.status === (client.sigv4 ? 403 : 401) && renewCredentials(client);
  return renewed && request.renew !== false ? exchange(relay, client, url, request) : answer;
}

/** Makes the next request get a new credential. False if there is none to renew. */
export function renewCredentials(client: HttpClientConfig): boolean {
  return shortLivedOf(client)?.forget() ?? false;
}

function shortLivedOf(client: HttpClientConfig) {
  return client.sigv4?.role_arn ? roleKeysOf(client.sigv4) : grantOf(client)?.token;
}

async function exchange(
  relay: Relay,
  client: HttpClientConfig,
  url: string,
  request: UpstreamRequest,
): Promise<UpstreamAnswer> {
  const { method, body, timeoutMs, maxBodyBytes = 64 * KiB } = request;
  const headers = { ...ownHeaders(client) };
  for (const name in request.headers) headers[name.toLowerCase()] = request.headers[name] as string;
  const secrets = [...(request.secrets ?? [])];
  const route = proxyRouteOf(client, url);
  if (route?.forwards) secrets.push(...secretsOf(relay.env, route, "secret"));
  const explain = (text: string) => printable(withoutSecrets(text, secrets, client, url).trim(), REASON_LENGTH);
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), timeoutMs);
  try {
    const outgoing = { url, method, headers, body, signal: abort.signal };
    await addCredentials(relay, client, outgoing, secrets);
    const init = { method, headers, body, signal: outgoing.signal, redirect: "manual" };
    const response = await fetcherOf(relay.env, client)(outgoing.url, init);
    const { bytes, truncated } = response.body ? await readLimited(response.body, maxBodyBytes) : NO_BODY;
    const reason = response.ok ? "" : explain(redirection(response) ?? decoder.decode(bytes.subarray(0, 64 * KiB)));
    const renewable = shortLivedOf(client) !== undefined;
    return { status: response.status, headers: response.headers, reason, body: bytes, truncated, renewable };
  } catch (error) {
    const reason = abort.signal.aborted ? `no answer within ${timeoutMs / 1000} s` : explain(connectionFailure(error));
    const status = error instanceof CredentialError ? 401 : error instanceof ProxyRefused ? 407 : 0;
    const ownCredentials = status !== 0;
    return { status, headers: new Headers(), reason, body: new Uint8Array(), truncated: false, ownCredentials };
  } finally {
    clearTimeout(timer);
  }
}

/** The query is left out: a login page's may hold a session. */
function redirection({ status, headers }: Response): string | undefined {
  if (status < 300 || status > 399) return undefined;
  return `redirected to ${
    headers
      .get("location")
      ?.replace(/[?#].*/s, "")
      .replace(/\/\/[^/]*@/, "//") ?? "nowhere"
  }`;
}
