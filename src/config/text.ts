import { decodeAs, encodingOfDocument } from "../model/encoding.ts";
import { RelayError } from "../model/error.ts";

/** The text of a file as editors save it: UTF-8 or UTF-16, with any line ending. */
export function decodeText(bytes: Uint8Array): string {
  // Joined files have a byte order mark at each seam, and DOS programs end a file with Control-Z.
  const text = decodeAs(encodingOfDocument(bytes), bytes)
    .replace(/\r\n?/g, "\n")
    .replace(/^\ufeff+/gm, "")
    .replace(/\cZ\n*$/, "");
  if (!text.includes("\0")) return text;
  const line = text.slice(0, text.indexOf("\0")).split("\n").length;
  throw new RelayError("invalid", `line ${line} holds a NUL byte, so this is not a text file in UTF-8 or UTF-16`);
}
