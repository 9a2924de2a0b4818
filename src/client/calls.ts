import type { Endpoint, InputOf, OutputOf } from "../api/endpoint.ts";
import { ApiError } from "./error.ts";
import { type CallOptions, type ClientOptions, exchange, type Message } from "./transport.ts";

/** The input may be left out when none of its fields is required. */
export type Call<E extends Endpoint, Result = OutputOf<E>> =
  Record<string, never> extends InputOf<E>
    ? (input?: InputOf<E>, options?: CallOptions) => Promise<Result>
    : (input: InputOf<E>, options?: CallOptions) => Promise<Result>;

/**
 * Makers of a client's methods. They take a definition as a type only, which keeps the schemas out of the client's
 * bundle; the compiler still holds each method and path to it.
 */
export function callsOf(client: ClientOptions) {
  function reading<Result>(read: (body: Uint8Array) => Result) {
    return (method: string, path: string) =>
      async (input: object = {}, options?: CallOptions) =>
        read(await exchange(client, messageOf(method, path, input), options));
  }
  return {
    json: <E extends Endpoint>(method: E["method"], path: E["path"]) => reading(readJson)(method, path) as Call<E>,
    text: <E extends Endpoint>(method: E["method"], path: E["path"]) =>
      reading(readText)(method, path) as Call<E, string>,
    bytes: <E extends Endpoint>(method: E["method"], path: E["path"]) =>
      reading((body) => body)(method, path) as Call<E, Uint8Array>,
    post: <E extends Endpoint>(
      path: E["path"],
      body: string | Uint8Array,
      headers: Record<string, string>,
      options?: CallOptions,
      query: object = {},
    ) => exchange(client, { ...messageOf("GET", path, query), method: "POST", body, headers }, options),
  };
}

function messageOf(method: string, template: string, input: object): Message {
  const fields = new Map<string, unknown>(Object.entries(input).filter(([, value]) => value !== undefined));
  const path = template.replace(/:(\w+)/g, (_, name: string) => {
    const value = String(fields.get(name) ?? "");
    // A URL resolves these, escaped or not, and would then name another route.
    if (/^\.{0,2}$/.test(value)) throw new ApiError(404, `there is no ${name} "${value}"`);
    fields.delete(name);
    return encodeURIComponent(value);
  });
  if (method === "POST" || method === "PATCH") {
    return { method, target: path, body: writeJson(Object.fromEntries(fields)), headers: JSON_HEADERS };
  }
  const query = new URLSearchParams();
  for (const [name, value] of fields) for (const each of [value].flat()) query.append(name, String(each));
  return { method, target: query.size > 0 ? `${path}?${query}` : path };
}

export const JSON_HEADERS = { "content-type": "application/json" };

function readText(body: Uint8Array): string {
  return new TextDecoder().decode(body);
}

// A registration id is an integer on the wire, but may pass 2^53, so the client holds it as text.
function writeJson(fields: Record<string, unknown>): string {
  const { registrationId, ...rest } = fields;
  if (typeof registrationId !== "string" || !/^\d+$/.test(registrationId)) return JSON.stringify(fields);
  return JSON.stringify({ registrationId: 0, ...rest }).replace("0", registrationId);
}

export function readJson(body: Uint8Array): unknown {
  try {
    return JSON.parse(readText(body).replace(/([{,]\s*"registrationId":\s*)(\d+)/g, '$1"$2"'));
  } catch (cause) {
    throw new ApiError(0, "the answer is not JSON: is this the address of a relay?", { cause });
  }
}
