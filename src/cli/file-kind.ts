import { gunzipSync } from "node:zlib";
import { Fields } from "../codec/suse/fields.ts";
import { jsonAsUtf8 } from "../codec/suse/json-text.ts";
import { isGzip } from "../model/bytes.ts";
import { messageOf, RelayError } from "../model/error.ts";
import { LIMITS } from "../model/limits.ts";

export type FileKind = "report" | "submission" | "payload" | "metrics";

// A sample line may begin with a brace too: {"a.b"} 1 or {a="b"} 1. Only JSON has a colon after the first word.
const JSON_START = /^\s*(\[|\{\s*(\}\s*$|$|("[^"]*"|'[^']*'|\w+)\s*:))/;

/** What `send` was given, by its content, with any gzip or UTF-16 undone. */
export function contentOf(file: string, bytes: Uint8Array): { kind: FileKind; body: Uint8Array } {
  const body = jsonAsUtf8(isGzip(bytes) ? gunzip(bytes, LIMITS.decodedBytes) : bytes);
  if (body.length === 0) throw new RelayError("invalid", "the file is empty");
  const isJson = /\.json$/i.test(file) || looksLikeJson(body);
  if (!isJson) return { kind: "metrics", body };
  const fields = Fields.of(body);
  return { kind: fields.raw("telemetryBundles") ? "report" : fields.raw("systems") ? "submission" : "payload", body };
}

export function looksLikeJson(bytes: Uint8Array): boolean {
  return JSON_START.test(new TextDecoder().decode(bytes.subarray(0, 4096)));
}

export function gunzip(bytes: Uint8Array, maxBytes: number): Uint8Array {
  try {
    return gunzipSync(bytes, { maxOutputLength: maxBytes });
  } catch (error) {
    throw new RelayError("invalid", `this gzip file is damaged, or holds more than a relay takes: ${messageOf(error)}`);
  }
}
