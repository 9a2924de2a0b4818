import { messageOf } from "../model/error.ts";
import { ApiError } from "./error.ts";

export interface ClientOptions {
  /** The relay's address, with any path that a proxy serves it under. */
  url: string;
  /** The admin token, the read token, a tenant's token or an issued one, as the calls need. */
  token?: string;
  /** For each call. The default is 90 seconds. */
  timeoutMs?: number;
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

export interface CallOptions {
  signal?: AbortSignal;
  /** In place of the client's. */
  token?: string;
  headers?: Record<string, string>;
}

export interface Message {
  method: string;
  /** The path and query. */
  target: string;
  body?: string | Uint8Array;
  headers?: Record<string, string>;
}

const TIMEOUT_MS = 90_000;
const REASON_LENGTH = 2000;

/** One request and its whole answer. Anything but a 2xx throws an ApiError; an abort throws the signal's reason. */
export async function exchange(
  client: ClientOptions,
  message: Message,
  options: CallOptions = {},
): Promise<Uint8Array> {
  const headers = headersOf(options.token ?? client.token, { ...message.headers, ...options.headers });
  const deadline = AbortSignal.timeout(client.timeoutMs ?? TIMEOUT_MS);
  const send = client.fetch ?? fetch;
  let response: Response;
  let body: Uint8Array;
  try {
    response = await send(client.url.replace(/\/+$/, "") + message.target, {
      method: message.method,
      headers,
      body: message.body as BodyInit | undefined,
      // A redirect could carry the token elsewhere, or turn a write into a login page's 200.
      redirect: "manual",
      signal: options.signal ? AbortSignal.any([options.signal, deadline]) : deadline,
    });
    body = new Uint8Array(await response.arrayBuffer());
  } catch (cause) {
    options.signal?.throwIfAborted();
    throw new ApiError(0, `no answer from ${withoutCredentials(client.url)}: ${causeOf(cause)}`, { cause });
  }
  if (!response.ok) throw new ApiError(response.status, reasonOf(response, body), { headers: response.headers });
  return body;
}

function headersOf(token: string | undefined, headers: Record<string, string>): Record<string, string> {
  if (!token) return headers;
  // fetch would refuse it too, but by quoting it.
  if (/[^ -~]/.test(token.trim()))
    throw new ApiError(401, "the token has a character that no token has: copy it again");
  return { authorization: `Bearer ${token.trim()}`, ...headers };
}

function withoutCredentials(text: string): string {
  return text.replace(/\/\/[^/\s]*@/g, "//");
}

/** Node's fetch says only "fetch failed", and keeps the reason in `cause`. */
function causeOf(error: unknown): string {
  const { cause } = error as { cause?: { message?: string; code?: string } };
  return withoutCredentials(cause?.message || cause?.code || messageOf(error));
}

function reasonOf(response: Response, body: Uint8Array): string {
  if (response.status < 400) return "the answer is a redirect, which is not followed: give the relay's own address";
  const text = new TextDecoder().decode(body).trim();
  try {
    // OTLP has it in `message`.
    const { error, message } = JSON.parse(text) as { error?: unknown; message?: unknown };
    const reason = error ?? message;
    if (typeof reason === "string") return reason;
  } catch {
    // The metrics protocols refuse in plain text.
  }
  return text.slice(0, REASON_LENGTH) || `HTTP ${response.status}`;
}
