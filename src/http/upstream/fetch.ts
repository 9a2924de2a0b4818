import type { HttpClientConfig } from "../../config/schema.ts";
import { messageOf } from "../../model/error.ts";
import { KiB } from "../../model/limits.ts";
import { memoize } from "../../model/memoize.ts";
import { printable } from "../../model/text.ts";
import { USER_AGENT } from "../../model/version.ts";
import type { Relay } from "../../runtime/relay.ts";
import { readLimited } from "../read-limited.ts";
import { addCredentials, CredentialError } from "./credentials.ts";
import { fetcherOf } from "./fetcher.ts";
import { forgetAccessToken } from "./oauth2.ts";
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
  /** Whether a 401 renews an OAuth2 token and repeats the request. Off for a caller that counts its own retries. */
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
  /** The relay could not get its own credential, so the upstream was never asked. The status is then 401. */
  ownCredentials?: boolean;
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
  const renewed = answer.status === 401 && request.renew !== false && renewCredentials(client);
  return renewed ? exchange(relay, client, url, request) : answer;
}

/** Makes the next request get a new credential. False if there is none to renew. */
export function renewCredentials(client: HttpClientConfig): boolean {
  return client.oauth2 !== undefined && forgetAccessToken(client.oauth2);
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
  const explain = (text: string) => printable(withoutSecrets(text, secrets, client, url).trim(), REASON_LENGTH);
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), timeoutMs);
  try {
    const outgoing = { url, method, headers, body, signal: abort.signal };
    await addCredentials(relay, client, outgoing, secrets);
    const init = { method, headers, body, signal: outgoing.signal, redirect: "manual" };
    const response = await fetcherOf(relay, client.tls_config)(outgoing.url, init);
    const { bytes, truncated } = response.body ? await readLimited(response.body, maxBodyBytes) : NO_BODY;
    const reason = response.ok ? "" : explain(redirection(response) ?? decoder.decode(bytes.subarray(0, 64 * KiB)));
    return { status: response.status, headers: response.headers, reason, body: bytes, truncated };
  } catch (error) {
    const reason = abort.signal.aborted ? `no answer within ${timeoutMs / 1000} s` : explain(failure(error));
    const ownCredentials = error instanceof CredentialError;
    const status = ownCredentials ? 401 : 0;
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

// The runtime words every failure to connect in one of these two ways.
const CONNECTION_FAILED = /^(Network connection lost|internal error)/;

function failure(error: unknown): string {
  const message = messageOf(error);
  return CONNECTION_FAILED.test(message)
    ? "the connection failed: the host is unknown or down, refused it or cut it, or its certificate is not trusted"
    : message;
}
