import { utf8 } from "../model/bytes.ts";

const PIECE = /[^\\]+|\\(?:x([\da-fA-F]{2})|([0-3][0-7]{2})|u([\da-fA-F]{4})|U([\da-fA-F]{8})|(.))/gs;
const ESCAPED: Record<string, string> = { a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v", "\\": "\\" };
const strictUtf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** The value of a PromQL string in double quotes, single quotes or backticks; undefined if an escape is invalid. */
export function unquote(literal: string): string | undefined {
  const quote = literal.charAt(0);
  const body = literal.slice(1, -1);
  if (quote === "`" || !body.includes("\\")) return body;
  // As in Go, \x and octal escapes are bytes, which together may spell one character.
  const pieces = [...body.matchAll(PIECE)].map((piece) => bytesOf(piece, quote));
  if (!pieces.every((piece) => piece !== undefined)) return undefined;
  try {
    return strictUtf8.decode(Uint8Array.from(pieces.flat()));
  } catch {
    return undefined;
  }
}

function bytesOf([whole, hex, octal, short, long, letter]: RegExpExecArray, quote: string): number[] | undefined {
  if (hex) return [Number.parseInt(hex, 16)];
  if (octal) return [Number.parseInt(octal, 8)];
  const digits = short ?? long;
  const text = digits
    ? characterOf(Number.parseInt(digits, 16))
    : letter === quote
      ? quote
      : letter
        ? ESCAPED[letter]
        : whole;
  return text === undefined ? undefined : [...utf8(text)];
}

function characterOf(codePoint: number): string | undefined {
  const isSurrogate = codePoint >= 0xd800 && codePoint <= 0xdfff;
  return codePoint > 0x10ffff || isSurrogate ? undefined : String.fromCodePoint(codePoint);
}
