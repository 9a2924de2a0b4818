import { gunzipSync } from "node:zlib";
import { inKernelScope } from "../codec/kernel/memory.ts";
import { readOtlp } from "../codec/otlp/read.ts";
import { Fields } from "../codec/suse/fields.ts";
import { jsonAsUtf8 } from "../codec/suse/json-text.ts";
import { otlpSection } from "../config/sections/otlp.ts";
import { isGzip } from "../model/bytes.ts";
import { messageOf, RelayError } from "../model/error.ts";
import { KiB, LIMITS } from "../model/limits.ts";

export type FileKind = "report" | "submission" | "payload" | "metrics" | "influx" | "otlp" | "otlp-json";

// A sample line may begin with a brace too: {"a.b"} 1 or {a="b"} 1. Only JSON has a colon after the first word.
const JSON_START = /^\s*(\[|\{\s*(\}\s*$|$|("[^"]*"|'[^']*'|\w+)\s*:))/;

const OTLP_JSON_START = /^\s*\{\s*"resource_?(metrics|spans|logs)"/i;
// A measurement, perhaps tags, and then a field's name with its equals sign, which exposition text has only in braces.
const LINE_PROTOCOL = /^(?:\\.|[^\s{,\\])+(?:,(?:\\.|[^ \\])*)? +(?:\\.|[^\s{=\\])+=/;
const DEFAULT_OTLP = otlpSection.parse({});

/** What `send` was given, by its content, with any gzip or UTF-16 undone. */
export function contentOf(file: string, bytes: Uint8Array): { kind: FileKind; body: Uint8Array } {
  const plain = isGzip(bytes) ? gunzip(bytes, LIMITS.decodedBytes) : bytes;
  if (isOtlpProtobuf(plain)) return { kind: "otlp", body: plain };
  const body = jsonAsUtf8(plain);
  if (body.length === 0) throw new RelayError("invalid", "the file is empty");
  if (looksLikeOtlpJson(body)) return { kind: "otlp-json", body };
  const isJson = /\.json$/i.test(file) || looksLikeJson(body);
  if (!isJson) return { kind: looksLikeLineProtocol(body) ? "influx" : "metrics", body };
  const fields = Fields.of(body);
  return { kind: fields.raw("telemetryBundles") ? "report" : fields.raw("systems") ? "submission" : "payload", body };
}

export function looksLikeJson(bytes: Uint8Array): boolean {
  return JSON_START.test(startOf(bytes));
}

export function looksLikeOtlpJson(bytes: Uint8Array): boolean {
  return OTLP_JSON_START.test(startOf(bytes));
}

/** By its first line that is not a comment. */
export function looksLikeLineProtocol(bytes: Uint8Array): boolean {
  const lines = startOf(bytes, 64 * KiB)
    .split("\n")
    .map((line) => line.trim());
  return LINE_PROTOCOL.test(lines.find((line) => line !== "" && !line.startsWith("#")) ?? "");
}

/** It begins with the same byte as remote write 1.0, or a blank line, and only reading it tells them apart. */
export function isOtlpProtobuf(bytes: Uint8Array): boolean {
  if (bytes[0] !== 0x0a) return false;
  try {
    return inKernelScope(() => {
      const { batch } = readOtlp(bytes, DEFAULT_OTLP);
      return batch.units + batch.refused.units > 0;
    });
  } catch (error) {
    return error instanceof RelayError && error.code === "too_large";
  }
}

function startOf(bytes: Uint8Array, length = 4 * KiB): string {
  return new TextDecoder().decode(bytes.subarray(0, length));
}

export function gunzip(bytes: Uint8Array, maxBytes: number): Uint8Array {
  try {
    return gunzipSync(bytes, { maxOutputLength: maxBytes });
  } catch (error) {
    throw new RelayError("invalid", `this gzip file is damaged, or holds more than a relay takes: ${messageOf(error)}`);
  }
}
