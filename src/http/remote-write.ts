import type { BatchInput } from "../codec/batch/read.ts";
import { compress } from "../codec/snappy/block.ts";
import { decodeFramed, isFramed } from "../codec/snappy/framed.ts";
import { decompressZstd, isZstd } from "../codec/zstd.ts";
import { RelayError } from "../model/error.ts";
import { LIMITS } from "../model/limits.ts";
import type { MetricsFormat } from "../model/payload.ts";
import type { Receipt, Written } from "../model/receipt.ts";
import { printable } from "../model/text.ts";
import { reserveMemory, tryReserveMemory } from "./memory-budget.ts";
import { readBody } from "./read-body.ts";
import { textError } from "./render-error.ts";
import type { Call } from "./route.ts";

const FORMAT_BY_MESSAGE = new Map<string, MetricsFormat>([
  ["prometheus.writerequest", "remote-write-1"],
  ["io.prometheus.write.v2.request", "remote-write-2"],
]);
const NOTHING: Written = { samples: 0, histograms: 0, exemplars: 0 };

interface Options {
  maxBytes?: number;
  /** The status of success. */
  status?: number;
}

/** Reads a remote write request, hands it to `take`, and answers as the protocol asks. Two receivers speak it. */
export async function answerRemoteWrite(
  call: Call,
  take: (input: BatchInput) => Promise<Receipt>,
  options?: Options,
): Promise<Response> {
  const declared = declaredFormat(call.request.headers);
  checkEncoding(call.request.headers);
  let receipt: Receipt | undefined;
  try {
    const body = await readBody(call, options?.maxBytes);
    // An empty body is a probe.
    if (body.length > 0) {
      const decode = decoderOf(body);
      const bytes = decode ? await asBlock(call, body, decode) : body;
      receipt = await take({ format: declared, bytes, compressed: true });
    }
  } catch (error) {
    // On a 408 Prometheus drops its samples.
    throw error instanceof RelayError && error.code === "too_slow"
      ? new RelayError("unavailable", error.message)
      : error;
  }
  const isVersion2 = declared === "remote-write-2" || receipt?.format === "remote-write-2";
  const headers = isVersion2 ? writtenHeaders(receipt?.written ?? NOTHING) : undefined;
  if (receipt?.refusal) {
    throw new RelayError("invalid", `${receipt.refusal}. All other series were taken.`, { headers });
  }
  return new Response(null, { status: options?.status ?? 204, headers });
}

/** Every answer to a 2.0 sender has Written headers. Without them it takes a 400 to mean a receiver of 1.0 alone. */
export function remoteWriteError(error: RelayError, { request }: Call): Response {
  const response = textError(error);
  if (!/io\.prometheus\.write\.v2\.request/i.test(request.headers.get("content-type") ?? "")) return response;
  for (const [name, zero] of Object.entries(writtenHeaders(NOTHING))) {
    if (!response.headers.has(name)) response.headers.set(name, zero);
  }
  return response;
}

function declaredFormat(headers: Headers): MetricsFormat {
  const contentType = headers.get("content-type") || "application/x-protobuf";
  if (contentType === "application/x-protobuf") return "remote-write-1";
  const [mediaType, ...parameters] = contentType.toLowerCase().replace(/[\s"]/g, "").split(";");
  const message = parameters.find((parameter) => parameter.startsWith("proto="))?.slice("proto=".length);
  const format = FORMAT_BY_MESSAGE.get(message ?? "prometheus.writerequest");
  if (format && mediaType === "application/x-protobuf") return format;
  throw new RelayError(
    "unsupported",
    `Content-Type "${printable(contentType, 120)}" is not remote write: send application/x-protobuf, with ` +
      "proto=io.prometheus.write.v2.Request for 2.0. Text goes to /api/v1/import/prometheus",
  );
}

function checkEncoding(headers: Headers): void {
  const encoding = headers.get("content-encoding")?.toLowerCase() || "snappy";
  if (encoding === "snappy" || encoding === "zstd" || encoding === "x-snappy-framed") return;
  throw new RelayError(
    "unsupported",
    `Content-Encoding "${printable(encoding, 40)}" is not supported: send snappy or zstd`,
  );
}

type Decoder = (body: Uint8Array, maxBytes: number) => Uint8Array;

/** Nothing for a Snappy block. Senders mislabel bodies, so the bytes decide. */
function decoderOf(body: Uint8Array): Decoder | undefined {
  return isZstd(body) ? decompressZstd : isFramed(body) ? decodeFramed : undefined;
}

/** Destinations need a Snappy block anyway, and it is far smaller to hold than the decoded message. */
async function asBlock(call: Call, body: Uint8Array, decode: Decoder): Promise<Uint8Array> {
  const transcode = () => compress(decode(body, LIMITS.decodedBytes));
  let bytes: Uint8Array | undefined = transcode();
  const { length } = bytes;
  if (!tryReserveMemory(call, length)) {
    bytes = undefined;
    await reserveMemory(call, length);
  }
  return bytes ?? transcode();
}

function writtenHeaders({ samples, histograms, exemplars }: Written): Record<string, string> {
  return {
    "X-Prometheus-Remote-Write-Samples-Written": String(samples),
    "X-Prometheus-Remote-Write-Histograms-Written": String(histograms),
    "X-Prometheus-Remote-Write-Exemplars-Written": String(exemplars),
  };
}
