import { isGzip, startsWith, utf8 } from "../../model/bytes.ts";
import { RelayError } from "../../model/error.ts";
import { KiB } from "../../model/limits.ts";

const UTF8_BOM = [0xef, 0xbb, 0xbf];

/** JSON as an editor or PowerShell saved it, in UTF-8 without a byte order mark. Plain UTF-8 is not copied. */
export function jsonAsUtf8(bytes: Uint8Array): Uint8Array {
  if (startsWith(bytes, UTF8_BOM)) return bytes.subarray(UTF8_BOM.length);
  if (isGzip(bytes)) {
    throw new RelayError("invalid", "this is gzip, not JSON: decompress it, or send it with Content-Encoding: gzip");
  }
  // JSON starts with an ASCII character, so the zero bytes at its start give away a wide encoding.
  const [first, second, third, fourth] = bytes;
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) {
    throw new RelayError("invalid", "this is UTF-32 or binary data, not JSON: save it as UTF-8");
  }
  if (second === 0 || startsWith(bytes, [0xff, 0xfe])) return fromUtf16(bytes, "utf-16le");
  if (first === 0 || startsWith(bytes, [0xfe, 0xff])) return fromUtf16(bytes, "utf-16be");
  return bytes;
}

function fromUtf16(bytes: Uint8Array, encoding: string): Uint8Array {
  try {
    return utf8(new TextDecoder(encoding, { fatal: true, ignoreBOM: false }).decode(bytes));
  } catch {
    throw new RelayError("invalid", "this starts as UTF-16 but is not valid UTF-16: save it as UTF-8");
  }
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
