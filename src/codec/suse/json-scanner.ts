import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { jsonFault, placeOf } from "./json-fault.ts";
import { decodeUtf8 } from "./json-text.ts";

const code = (character: string) => character.charCodeAt(0);

export const QUOTE = code('"');
const BACKSLASH = code("\\");
export const OPEN_OBJECT = code("{");
export const OPEN_ARRAY = code("[");
const CLOSE_OBJECT = code("}");
const CLOSE_ARRAY = code("]");
const COMMA = code(",");
const COLON = code(":");
const MINUS = code("-");
const ZERO = code("0");
const NINE = code("9");
const SPACE = code(" ");
const END = -1;

const WORDS = new Map(["true", "false", "null"].map((word) => [code(word), word]));
const ESCAPE = /^(["\\/bfnrt]|u[0-9a-fA-F]{4})/;

/** The JSON may well be valid: the limit is the relay's. */
export class TooDeep extends RelayError {}

function isSpace(byte: number): boolean {
  return byte === SPACE || byte === 0x0a || byte === 0x0d || byte === 0x09;
}

/** Validates JSON and hands out values as views of the input, since parsing and printing a payload would alter it. */
export class JsonScanner {
  readonly #bytes: Uint8Array;
  #at = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  /** The first byte of the next token. */
  peek(): number {
    while (isSpace(this.#byte())) this.#at++;
    return this.#byte();
  }

  value(): Uint8Array {
    this.peek();
    const start = this.#at;
    this.#skipValue(0);
    return this.#bytes.subarray(start, this.#at);
  }

  /** Walks the object that comes next. `visit` must consume each member's value. */
  members(visit: (key: string) => void): void {
    for (let more = this.#open(CLOSE_OBJECT); more; more = this.#next(CLOSE_OBJECT)) {
      this.peek();
      const start = this.#at;
      const end = this.#skipKey();
      visit(stringOf(this.#bytes.subarray(start, end), "a key"));
    }
  }

  /** Walks the array that comes next. `visit` must consume each element. */
  elements(visit: (index: number) => void): void {
    let index = 0;
    for (let more = this.#open(CLOSE_ARRAY); more; more = this.#next(CLOSE_ARRAY)) visit(index++);
  }

  end(): void {
    if (this.peek() !== END) this.#fail("the end after one JSON value");
  }

  #byte(): number {
    return this.#bytes[this.#at] ?? END;
  }

  #skipValue(depth: number): void {
    const first = this.peek();
    if (first === QUOTE) this.#skipString();
    else if (first === OPEN_OBJECT) this.#skipContainer(CLOSE_OBJECT, depth + 1);
    else if (first === OPEN_ARRAY) this.#skipContainer(CLOSE_ARRAY, depth + 1);
    else if (first === MINUS || (first >= ZERO && first <= NINE)) this.#skipNumber();
    else this.#skipWord(WORDS.get(first) ?? this.#fail("a value"));
  }

  #skipContainer(close: number, depth: number): void {
    if (depth > LIMITS.jsonDepth) {
      const place = placeOf(this.#bytes, this.#at);
      throw new TooDeep("invalid", `JSON is nested more than ${LIMITS.jsonDepth} deep at ${place}: flatten it`);
    }
    for (let more = this.#open(close); more; more = this.#next(close)) {
      if (close === CLOSE_OBJECT) this.#skipKey();
      this.#skipValue(depth);
    }
  }

  /** Steps into a container; false, and out of it again, if it is empty. */
  #open(close: number): boolean {
    this.peek();
    this.#at++;
    if (this.peek() !== close) return true;
    this.#at++;
    return false;
  }

  /** Steps to the next entry; false, and out of the container, if there is none. */
  #next(close: number): boolean {
    const byte = this.peek();
    if (byte !== COMMA && byte !== close) this.#fail(`a comma or ${String.fromCharCode(close)}`);
    this.#at++;
    if (byte === COMMA && this.peek() === close) this.#fail("another entry (JSON allows no trailing comma)");
    return byte === COMMA;
  }

  /** Passes a key and its colon, and returns where the key ends. */
  #skipKey(): number {
    if (this.peek() !== QUOTE) this.#fail("a key in double quotes");
    this.#skipString();
    const end = this.#at;
    if (this.peek() !== COLON) this.#fail("a colon");
    this.#at++;
    return end;
  }

  #skipString(): void {
    const bytes = this.#bytes;
    for (let at = this.#at + 1; ; at = this.#at) {
      let byte = bytes[at] ?? END;
      while (byte >= SPACE && byte !== QUOTE && byte !== BACKSLASH) byte = bytes[++at] ?? END;
      this.#at = at;
      if (byte < SPACE) this.#fail("a closing quote (write a line break as \\n and a tab as \\t)");
      this.#at++;
      if (byte === QUOTE) return;
      this.#skipEscape();
    }
  }

  #skipEscape(): void {
    const length = this.#byte() === code("u") ? 5 : 1;
    if (!ESCAPE.test(latin1(this.#bytes, this.#at, length))) this.#fail("an escape (write a backslash as \\\\)");
    this.#at += length;
  }

  #skipNumber(): void {
    this.#accept("-");
    if (!this.#accept("0")) this.#skipDigits();
    if (this.#accept(".")) this.#skipDigits();
    if (this.#accept("e") || this.#accept("E")) {
      if (!this.#accept("+")) this.#accept("-");
      this.#skipDigits();
    }
  }

  #skipDigits(): void {
    const start = this.#at;
    while (this.#byte() >= ZERO && this.#byte() <= NINE) this.#at++;
    if (this.#at === start) this.#fail("a digit");
  }

  #skipWord(word: string): void {
    if (latin1(this.#bytes, this.#at, word.length) !== word) this.#fail("a value");
    this.#at += word.length;
  }

  #accept(character: string): boolean {
    if (this.#byte() !== code(character)) return false;
    this.#at++;
    return true;
  }

  #fail(expected: string): never {
    throw jsonFault(this.#bytes, this.#at, expected);
  }
}

function latin1(bytes: Uint8Array, start: number, length: number): string {
  let text = "";
  for (let i = start; i < start + length; i++) text += String.fromCharCode(bytes[i] ?? 0);
  return text;
}

/** The text of a scanned string token. Like Go, it replaces half a surrogate pair. */
export function stringOf(token: Uint8Array, what: string): string {
  return shortAscii(token) ?? anyString(token, what);
}

/** For most keys a loop is quicker than a call to the runtime's decoder. */
function shortAscii(token: Uint8Array): string | undefined {
  if (token.length > 32) return undefined;
  const codes = [];
  for (let i = 1; i < token.length - 1; i++) {
    const byte = token[i] as number;
    if (byte >= 0x80 || byte === BACKSLASH) return undefined;
    codes.push(byte);
  }
  return String.fromCharCode(...codes);
}

function anyString(token: Uint8Array, what: string): string {
  const source = decodeUtf8(token, what);
  return source.includes("\\") ? (JSON.parse(source) as string).replace(/\p{Cs}/gu, "\ufffd") : source.slice(1, -1);
}
