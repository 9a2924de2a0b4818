import { getBOMEncoding } from "@exodus/bytes/encoding-lite.js";
import { RelayError } from "./error.ts";

/** The encoding that a byte order mark names, if there is one. */
export const markedEncoding = getBOMEncoding;

/** UTF-16 with no mark shows by the zero half of its first character, which in YAML and JSON is ASCII. */
export function encodingOfDocument(bytes: Uint8Array): string {
  return markedEncoding(bytes) ?? (bytes[1] === 0 ? "utf-16le" : bytes[0] === 0 ? "utf-16be" : "utf-8");
}

/** The text without its byte order mark. Throws with the line of the first bytes that are not valid. */
export function decodeAs(encoding: string, bytes: Uint8Array): string {
  try {
    return new TextDecoder(encoding, { fatal: true, ignoreBOM: false }).decode(bytes);
  } catch {
    const [valid = ""] = new TextDecoder(encoding).decode(bytes).split("\ufffd", 1);
    const line = valid.split(/\r\n?|\n/).length;
    throw new RelayError("invalid", `line ${line} is not valid ${encoding.toUpperCase()}: save the file as UTF-8`);
  }
}
