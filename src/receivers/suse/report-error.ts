import { TooDeep } from "../../codec/suse/json-scanner.ts";
import { jsonError } from "../../http/render-error.ts";
import type { Call } from "../../http/route.ts";
import { utf8 } from "../../model/bytes.ts";
import type { ErrorCode, RelayError } from "../../model/error.ts";

/** Refusals of a report that is good, and may be taken later or by a server with other limits. */
const PASSING = new Set<ErrorCode>(["unavailable", "internal", "too_slow", "rate_limited", "too_large", "forbidden"]);

/**
 * Compressing the answer would drop its Content-Length, and the client would not notice the break. Cloudflare's edge
 * documents the first header for this, and Miniflare heeds only the second.
 */
const UNCOMPRESSED = { "cache-control": "no-transform", "content-encoding": "identity" };

/** Time for the status and the reason to leave before the connection is cut. */
const FLUSH_MS = 50;

/** The real client deletes its report after any complete answer but a 401, and keeps it only if the answer breaks off. */
export function reportError(error: RelayError, { relay, request }: Call): Response {
  const isRealClient = request.headers.get("user-agent")?.startsWith("Go-http-client");
  if (!isRealClient || !(PASSING.has(error.code) || error instanceof TooDeep)) return jsonError(error);
  const body = utf8(JSON.stringify({ error: error.message }));
  const { readable, writable } = new FixedLengthStream(body.length + 1);
  relay.defer(writeAndBreak(writable.getWriter(), body));
  const headers = { ...error.headers, "content-type": "application/json", ...UNCOMPRESSED };
  return new Response(readable, { status: 503, headers });
}

async function writeAndBreak(writer: WritableStreamDefaultWriter, body: Uint8Array): Promise<void> {
  try {
    await writer.write(body);
    await scheduler.wait(FLUSH_MS);
    const reason = new Error("a 503 was cut short on purpose, so that the SUSE client keeps its report");
    // workerd takes a retryable error for a lost connection. For any other it logs a stack trace.
    await writer.abort(Object.assign(reason, { retryable: true }));
  } catch {
    // The client has gone, which keeps its report too.
  }
}
