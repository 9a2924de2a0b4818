import { concatBytes } from "../../model/bytes.ts";
import { RelayError } from "../../model/error.ts";
import { KiB } from "../../model/limits.ts";

const HEAD = /^(?:(?:POST|PUT) \S+ HTTP\/1\.[01]|HTTP\/[\d.]+ \d{3}[^\r\n]*)\r?\n(?:[^\r\n]+\r?\n)*\r?\n/;
const CHUNK_HEAD = /^([0-9a-f]{1,8})[^\r\n]*\r\n/i;
const LONGEST_HEAD = 64 * KiB;

/** Whether a body still has its HTTP head, as `nc -l` saves a request and `curl -i` an answer. */
export function hasHttpHead(bytes: Uint8Array): boolean {
  return HEAD.test(latin1(bytes, 0, LONGEST_HEAD));
}

/** The body of the first message. Its headers are never shown, since they hold credentials. */
export function httpBody(bytes: Uint8Array): Uint8Array {
  const [head = ""] = HEAD.exec(latin1(bytes, 0, LONGEST_HEAD)) ?? [];
  const body = bytes.subarray(head.length);
  // curl saves an answer with its chunks already joined, and perhaps decompressed.
  if (head.startsWith("HTTP/")) return body;
  if (/^transfer-encoding:.*chunked/im.test(head)) return joinChunks(body);
  const length = Number(/^content-length:\s*(\d+)/im.exec(head)?.[1] ?? body.length);
  if (length > body.length) throw cutShort();
  return body.subarray(0, length);
}

function joinChunks(bytes: Uint8Array): Uint8Array {
  const chunks: Uint8Array[] = [];
  for (let at = 0; ; ) {
    const [line, digits = ""] = CHUNK_HEAD.exec(latin1(bytes, at, 256)) ?? [];
    if (!line) throw cutShort();
    const size = Number.parseInt(digits, 16);
    if (size === 0) return concatBytes(chunks);
    at += line.length;
    chunks.push(bytes.subarray(at, at + size));
    at += size + "\r\n".length;
  }
}

function latin1(bytes: Uint8Array, start: number, length: number): string {
  return Buffer.from(bytes.subarray(start, start + length)).toString("latin1");
}

function cutShort(): RelayError {
  return new RelayError("invalid", "the HTTP request ends before its body does: capture it again");
}
