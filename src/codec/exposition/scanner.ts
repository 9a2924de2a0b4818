import { RelayError } from "../../model/error.ts";
import { printable } from "../../model/text.ts";
import type { ByteWriter } from "./byte-writer.ts";
import {
  BACKSLASH,
  endOfName,
  LETTER_N,
  type NameSyntax,
  NEWLINE,
  QUOTE,
  RETURN,
  SPACE,
  TAB,
  ZERO,
} from "./characters.ts";
import { parseFloatText } from "./float.ts";

const strictDecoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const decoder = new TextDecoder("utf-8", { fatal: false, ignoreBOM: true });

/** Integers of up to this many digits are exact in a double. */
const EXACT_DIGITS = 15;
const EXCERPT_BYTES = 40;

/** A position in a page of text, and the tokens that both text formats share. */
export class Scanner {
  at = 0;

  constructor(private readonly bytes: Uint8Array) {}

  get done(): boolean {
    return this.at >= this.bytes.length;
  }

  peek(): number | undefined {
    return this.bytes[this.at];
  }

  follows(byte: number): boolean {
    return this.bytes[this.at - 1] === byte;
  }

  take(byte: number): boolean {
    if (this.bytes[this.at] !== byte) return false;
    this.at++;
    return true;
  }

  /** Returns whether there were any. */
  skipBlanks(): boolean {
    const start = this.at;
    while (this.peek() === SPACE || this.peek() === TAB) this.at++;
    return this.at > start;
  }

  /** Joining files with `cat` leaves each one's mark at the start of a line. */
  skipByteOrderMark(): void {
    const { bytes, at } = this;
    if (bytes[at] === 0xef && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf) this.at += 3;
  }

  atLineEnd(): boolean {
    const byte = this.peek() === RETURN ? this.bytes[this.at + 1] : this.peek();
    return byte === NEWLINE || byte === undefined;
  }

  endLine(): void {
    if (!this.atLineEnd()) throw this.expected("the end of the line");
    this.take(RETURN);
    this.take(NEWLINE);
  }

  /** Stops before the line's end. Bytes that are not UTF-8 become U+FFFD. */
  restOfLine(): string {
    const start = this.at;
    while (!this.done && this.peek() !== NEWLINE && this.peek() !== RETURN) this.at++;
    return decoder.decode(this.bytes.subarray(start, this.at));
  }

  /** The text up to the next blank or the line's end. */
  word(): string {
    const start = this.at;
    this.at = this.endOfWord();
    if (this.at - start > EXCERPT_BYTES) return decoder.decode(this.bytes.subarray(start, this.at));
    let word = "";
    for (let i = start; i < this.at; i++) word += String.fromCharCode(this.bytes[i] as number);
    return word;
  }

  /** Copies a name that has no quotes. Returns false if none is here. */
  bareName(syntax: NameSyntax, into: ByteWriter): boolean {
    const start = this.at;
    this.at = endOfName(syntax, this.bytes, start, this.bytes.length);
    into.copy(this.bytes, start, this.at);
    return this.at > start;
  }

  /** Copies a quoted string with its escapes resolved. Returns false if none is here. */
  quoted(into: ByteWriter): boolean {
    if (this.peek() !== QUOTE) return false;
    const { bytes } = this;
    const opening = this.at;
    let copied = opening + 1;
    let seen = 0;
    let at = copied;
    for (; bytes[at] !== QUOTE; at++) {
      const byte = bytes[at];
      if (byte === undefined) throw this.fault("this quote is never closed");
      seen |= byte;
      if (byte !== BACKSLASH) continue;
      const escaped = bytes[at + 1];
      if (escaped !== BACKSLASH && escaped !== QUOTE && escaped !== LETTER_N) continue;
      into.copy(bytes, copied, at++);
      into.byte(escaped === LETTER_N ? NEWLINE : escaped);
      copied = at + 1;
    }
    if (seen > 0x7f && !isUtf8(bytes.subarray(opening, at))) {
      throw this.fault("the text in quotes is not UTF-8: save the page as UTF-8");
    }
    into.copy(bytes, copied, at);
    this.at = at + 1;
    return true;
  }

  /** A word of digits alone. Anything else is left unread. */
  digits(): number | undefined {
    const end = this.endOfWord();
    if (end === this.at) return undefined;
    let value = 0;
    for (let i = this.at; i < end; i++) {
      const digit = (this.bytes[i] as number) - ZERO;
      if (digit < 0 || digit > 9) return undefined;
      value = value * 10 + digit;
    }
    this.at = end;
    return value;
  }

  float(what: string): number {
    const start = this.at;
    const whole = this.digits();
    if (whole !== undefined && this.at - start <= EXACT_DIGITS) return whole;
    this.at = start;
    const value = parseFloatText(this.word());
    if (value !== undefined) return value;
    this.at = start;
    throw this.expected(`${what}, a number such as 12, -0.5, 1e6 or NaN`);
  }

  expected(what: string): RelayError {
    if (this.atLineEnd()) return this.fault(`expected ${what}, found the end of the line`);
    if (this.peek() === RETURN) return this.fault("a carriage return stands alone: end lines with LF or CRLF");
    const [excerpt = ""] = decoder.decode(this.bytes.subarray(this.at, this.at + EXCERPT_BYTES)).split(/\r?\n/);
    return this.fault(`expected ${what}, found "${printable(excerpt)}"`);
  }

  fault(message: string): RelayError {
    let line = 1;
    for (let i = 0; i < this.at; i++) if (this.bytes[i] === NEWLINE) line++;
    return new RelayError("invalid", `line ${line}: ${message}`);
  }

  private endOfWord(): number {
    let end = this.at;
    while (end < this.bytes.length && (this.bytes[end] as number) > SPACE) end++;
    return end;
  }
}

function isUtf8(bytes: Uint8Array): boolean {
  try {
    strictDecoder.decode(bytes);
    return true;
  } catch {
    return false;
  }
}
