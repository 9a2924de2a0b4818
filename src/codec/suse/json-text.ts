import { isGzip, utf8 } from "../../model/bytes.ts";
import { decodeAs, encodingOfDocument, markedEncoding } from "../../model/encoding.ts";
import { RelayError } from "../../model/error.ts";
import { KiB } from "../../model/limits.ts";

const UTF8_MARK_BYTES = 3;

/** JSON as an editor or PowerShell saved it, in UTF-8 without a byte order mark. Plain UTF-8 is not copied. */
export function jsonAsUtf8(bytes: Uint8Array): Uint8Array {
  if (isGzip(bytes)) {
    throw new RelayError("invalid", "this is gzip, not JSON: decompress it, or send it with Content-Encoding: gzip");
  }
  const encoding = encodingOfDocument(bytes);
  if (encoding === "utf-8") return markedEncoding(bytes) ? bytes.subarray(UTF8_MARK_BYTES) : bytes;
  const text = decodeAs(encoding, bytes);
  if (text.includes("\0")) throw new RelayError("invalid", "this is UTF-32 or binary data, not JSON: save it as UTF-8");
  return utf8(text);
}

const strictDecoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** `what` names the bytes in the error. */
export function decodeUtf8(bytes: Uint8Array, what: string): string {
  try {
    return strictDecoder.decode(bytes);
  } catch {
    throw new RelayError("invalid", `${what} is not UTF-8, perhaps Windows-1252 or Latin-1: save it as UTF-8`);
  }
}

const SLICE = 256 * KiB;
const isContinuation = (byte = 0) => byte >> 6 === 2;

/** The same check without the text, which for a payload could take twice its size. */
export function requireUtf8(bytes: Uint8Array, what: string): void {
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    end = start + SLICE;
    while (isContinuation(bytes[end])) end++;
    decodeUtf8(bytes.subarray(start, end), what);
  }
}
