import { md5 } from "@noble/hashes/legacy.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import { utf8 } from "../../model/bytes.ts";
import { BACKSLASH, isSpace, QUOTE } from "./json-scanner.ts";

/** JSON in pieces, none of which ends inside a string. Payloads are pieces of their own, so they are never copied. */
export type Pieces = Uint8Array[];

const unicodeEscape = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

const HTML_ESCAPES = Array.from({ length: 256 }, (_, byte) =>
  "<>&".includes(String.fromCharCode(byte)) ? utf8(unicodeEscape(String.fromCharCode(byte))) : undefined,
);
const LINE_SEPARATOR = utf8("\\u2028");
const PARAGRAPH_SEPARATOR = utf8("\\u2029");

// Escaping can make a payload six times longer, so its Go form is hashed a block at a time and never held whole.
const block = new Uint8Array(16 * 1024);
const BLOCK_FULL = block.length - LINE_SEPARATOR.length;

/** The MD5 of what Go's `json.Marshal` makes of this JSON: no space between tokens, and five characters escaped. */
export function checksumOf(pieces: Pieces): string {
  const hash = md5.create();
  let length = 0;
  for (const piece of pieces) {
    let inString = false;
    let escaped = false;
    for (let at = 0; at < piece.length; at++) {
      const byte = piece[at] ?? 0;
      if (!inString && isSpace(byte)) continue;
      if (byte === QUOTE && !escaped) inString = !inString;
      escaped = byte === BACKSLASH && !escaped;
      const replacement = byte === 0xe2 ? separatorAt(piece, at) : HTML_ESCAPES[byte];
      if (replacement) {
        block.set(replacement, length);
        length += replacement.length;
        if (byte === 0xe2) at += 2;
      } else {
        block[length++] = byte;
      }
      if (length < BLOCK_FULL) continue;
      hash.update(block.subarray(0, length));
      length = 0;
    }
  }
  return bytesToHex(hash.update(block.subarray(0, length)).digest());
}

function separatorAt(piece: Uint8Array, at: number): Uint8Array | undefined {
  if (piece[at + 1] !== 0x80) return undefined;
  if (piece[at + 2] === 0xa8) return LINE_SEPARATOR;
  return piece[at + 2] === 0xa9 ? PARAGRAPH_SEPARATOR : undefined;
}
