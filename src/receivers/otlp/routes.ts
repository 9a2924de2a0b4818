import { refuseOtlpSignal, writeOtlp } from "../../api/otlp.ts";
import { type PartialSuccess, writeResponse, writeStatus } from "../../codec/otlp/answer.ts";
import { onlyMetrics, otlpFromJson } from "../../codec/otlp/json.ts";
import { readOtlp } from "../../codec/otlp/read.ts";
import { jsonAsUtf8 } from "../../codec/suse/json-text.ts";
import { refuseExtraLabel } from "../../http/extra-label.ts";
import { readDecodedBody } from "../../http/read-decoded-body.ts";
import type { Call, Route } from "../../http/route.ts";
import { type ErrorCode, RelayError } from "../../model/error.ts";
import { printable } from "../../model/text.ts";
import { ingest } from "../../pipeline/ingest.ts";
import { authenticateSender } from "../../tenants/auth/sender.ts";
import { onlyDeltas, takesDeltas, withoutDeltas } from "./deltas.ts";

const PROTOBUF = "application/x-protobuf";
const JSON_TYPE = "application/json";

/** gRPC's codes, which a `Status` has. */
const RPC_CODES: Partial<Record<ErrorCode, number>> = {
  forbidden: 7,
  rate_limited: 8,
  too_slow: 14,
  unavailable: 14,
  unauthenticated: 16,
};
const INVALID_ARGUMENT = 3;

export const otlpRoutes: Route[] = [
  { method: "POST", paths: [writeOtlp.path, ...writeOtlp.aliases], access: "sender", handle, renderError },
  {
    method: "POST",
    paths: [refuseOtlpSignal.path, ...refuseOtlpSignal.aliases],
    access: "open",
    handle: ({ url }) => Promise.reject(onlyMetrics(url.pathname.includes("/logs") ? "logs" : "traces")),
    renderError,
  },
];

async function handle(call: Call): Promise<Response> {
  const { relay, request } = call;
  const sender = authenticateSender(relay, request);
  refuseExtraLabel(call.url);
  const type = mediaTypeOf(request);
  if (type !== PROTOBUF && type !== JSON_TYPE) throw unsupported(type);
  const json = type === JSON_TYPE;
  const body = await readDecodedBody(call);
  const emitDeltas = takesDeltas(sender.tenant, relay.config);
  const read = () => readOtlp(json ? otlpFromJson(jsonAsUtf8(body)) : body, relay.config.otlp, { emitDeltas });
  let found = { units: 0, rejected: 0, complaint: "", deltas: 0 };
  function input() {
    const { batch, complaint } = read();
    const rest = emitDeltas ? withoutDeltas(batch) : batch;
    found = { units: batch.units, rejected: batch.refused.units, complaint, deltas: batch.units - rest.units };
    return rest;
  }
  const receipts = [await ingest(relay, { ...sender, input, call })];
  if (found.deltas > 0) {
    const continues = found.units > found.deltas;
    receipts.push(
      await ingest(relay, { ...sender, input: () => onlyDeltas(read().batch), call, deltas: true, continues }),
    );
  }
  const errorMessage = [found.complaint, ...receipts.map(({ refusal }) => refusal)].filter(Boolean).join("; ");
  const taken = receipts.reduce((sum, { written }) => sum + written.samples + written.histograms, 0);
  // A limit refuses series, and each counts as a point, though a histogram's point has several.
  const rejectedDataPoints = found.rejected + found.units - taken;
  const partial: PartialSuccess | undefined = errorMessage ? { rejectedDataPoints, errorMessage } : undefined;
  return new Response(writeResponse(partial, json), { headers: { "content-type": type } });
}

function mediaTypeOf({ headers }: Request): string {
  return headers.get("content-type")?.split(";", 1)[0]?.trim().toLowerCase() ?? "";
}

function unsupported(type: string): RelayError {
  const fix = `send ${PROTOBUF} or ${JSON_TYPE}. The relay does not speak gRPC`;
  return new RelayError("unsupported", `Content-Type "${printable(type, 120)}" is not OTLP/HTTP: ${fix}`);
}

function renderError({ code, message, status, headers }: RelayError, { request }: Call): Response {
  // A sender of an unknown type is more likely a person than an SDK, and can read JSON.
  const json = mediaTypeOf(request) !== PROTOBUF;
  return new Response(writeStatus(RPC_CODES[code] ?? INVALID_ARGUMENT, message, json), {
    // An exporter drops its points on a 408.
    status: code === "too_slow" ? 503 : status,
    headers: { ...headers, "content-type": json ? JSON_TYPE : PROTOBUF },
  });
}
