import { pingInflux, queryInflux, writeInflux } from "../../api/influx.ts";
import type { Batch } from "../../codec/batch/batch.ts";
import { type Lines, readLines } from "../../codec/influx/read.ts";
import { refuseExtraLabel } from "../../http/extra-label.ts";
import { readBody } from "../../http/read-body.ts";
import { readDecodedBody } from "../../http/read-decoded-body.ts";
import type { Call, Route } from "../../http/route.ts";
import { type ErrorCode, RelayError } from "../../model/error.ts";
import { KiB } from "../../model/limits.ts";
import type { Filtered } from "../../model/payload.ts";
import { ingest } from "../../pipeline/ingest.ts";
import { presentedToken } from "../../tenants/auth/presented-token.ts";
import { authenticateSender, type Sender } from "../../tenants/auth/sender.ts";

/** Clients read it to choose their dialect. This release has both write routes. */
const VERSION = { "x-influxdb-version": "1.8.0" };
const QUERY_BYTES = 64 * KiB;

/** Those of InfluxDB 2 that differ from the relay's own. */
const INFLUX_CODES: Partial<Record<ErrorCode, string>> = {
  unauthenticated: "unauthorized",
  too_large: "request too large",
  too_slow: "unavailable",
  unsupported: "unsupported media type",
  rate_limited: "too many requests",
};

const queryPaths = [queryInflux.path, ...queryInflux.aliases];

export const influxRoutes: Route[] = [
  { method: "POST", paths: [writeInflux.path, ...writeInflux.aliases], access: "sender", handle: write, renderError },
  { method: "POST", paths: queryPaths, access: "sender", handle: query, renderError },
  { method: "GET", paths: queryPaths, access: "sender", handle: query, renderError },
  { method: "GET", paths: [pingInflux.path, ...pingInflux.aliases], access: "open", handle: done },
];

async function write(call: Call): Promise<Response> {
  const { relay, url } = call;
  const sender = authenticate(call);
  refuseExtraLabel(url);
  const body = await readDecodedBody(call);
  const options = { nowMs: Date.now(), precision: url.searchParams.get("precision"), db: url.searchParams.get("db") };
  let lines: Lines | undefined;
  function input() {
    lines = readLines(body, options);
    return lines.batch;
  }
  function prepare(batch: Batch, filtered: Filtered) {
    filtered.string_field = lines?.stringFields ?? 0;
    return batch;
  }
  const { refusal } = await ingest(relay, { ...sender, input, prepare, call });
  const complaint = [lines?.complaint, refusal].filter(Boolean).join("; ");
  // Telegraf knows by the first two words that it must not send these lines again.
  if (complaint) throw new RelayError("invalid", `partial write: ${complaint}. All else was taken.`);
  return done();
}

function done(): Response {
  return new Response(null, { status: 204, headers: VERSION });
}

async function query(call: Call): Promise<Response> {
  authenticate(call);
  const form = new URLSearchParams(new TextDecoder().decode(await readBody(call, QUERY_BYTES)));
  const statement = call.url.searchParams.get("q") ?? form.get("q") ?? "";
  const [, verb] = /^\s*(create|show)\s+databases?\b/i.exec(statement) ?? [];
  if (!verb) {
    throw new RelayError("invalid", "the relay stores nothing to query: ask the backend that it writes to");
  }
  const series = verb.toLowerCase() === "show" ? [{ name: "databases", columns: ["name"], values: [] }] : undefined;
  return Response.json({ results: [{ statement_id: 0, series }] }, { headers: VERSION });
}

function authenticate({ relay, request, url }: Call): Sender {
  const [, token] = /^token\s+(.*)$/i.exec(request.headers.get("authorization") ?? "") ?? [];
  const tokenOf = () => token ?? presentedToken(request) ?? (url.searchParams.get("p") || undefined);
  return authenticateSender(relay, request, tokenOf);
}

/** Clients of version 1 read `error`, and those of version 2 `code` and `message`. */
function renderError({ code, message, status, headers }: RelayError): Response {
  return Response.json(
    { code: INFLUX_CODES[code] ?? code, message, error: message },
    // A client drops its lines on a 408.
    { status: code === "too_slow" ? 503 : status, headers: { ...headers, ...VERSION } },
  );
}
