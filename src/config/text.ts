import { startsWith } from "../model/bytes.ts";
import { RelayError } from "../model/error.ts";

/** The text of a file as editors save it: UTF-8 or UTF-16, with or without a byte order mark, with any line ending. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  const lenient = new TextDecoder(encoding).decode(bytes);
  // Joined files have a byte order mark at each seam, and DOS programs end a file with Control-Z.
  const text = lenient
    .replace(/\r\n?/g, "\n")
    .replace(/^\ufeff+/gm, "")
    .replace(/\cZ\n*$/, "");
  if (text.includes("\0")) throw notText(text, "\0", "holds a NUL byte, so this is not a text file in UTF-8 or UTF-16");
  if (text.includes("\ufffd") && !isValid(bytes, encoding)) {
    throw notText(text, "\ufffd", `is not valid ${encoding.toUpperCase()}: save the file as UTF-8`);
  }
  return text;
}

/** With no mark, UTF-16 shows by the zero half of its first character. */
function encodingOf(bytes: Uint8Array): string {
  if (startsWith(bytes, [0xff, 0xfe]) || (bytes[0] && bytes[1] === 0)) return "utf-16le";
  if (startsWith(bytes, [0xfe, 0xff]) || (bytes[0] === 0 && bytes[1])) return "utf-16be";
  return "utf-8";
}

function isValid(bytes: Uint8Array, encoding: string): boolean {
  try {
    new TextDecoder(encoding, { fatal: true, ignoreBOM: false }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

function notText(text: string, culprit: string, fault: string): RelayError {
  return new RelayError("invalid", `line ${text.slice(0, text.indexOf(culprit)).split("\n").length} ${fault}`);
}
