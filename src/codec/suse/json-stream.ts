import { concatBytes } from "../../model/bytes.ts";
import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { formatBytes } from "../../model/text.ts";
import { JsonScanner, QUOTE, stringOf } from "./json-scanner.ts";

const codes = (characters: string) => [...characters].map((character) => character.charCodeAt(0));
const [BACKSLASH, COMMA, COLON, OPEN_OBJECT, CLOSE_OBJECT, OPEN_ARRAY, CLOSE_ARRAY] = codes("\\,:{}[]");
const SPACES = codes(" \n\r\t");
const END = -1;

/** Walks the outer objects and arrays of JSON as it arrives, and holds only the value that was asked for. */
export class JsonStream {
  #chunk: Uint8Array = new Uint8Array();
  #at = 0;
  #before = 0;

  constructor(private readonly chunks: AsyncIterator<Uint8Array>) {}

  /** The keys of the object that comes next. The caller must consume each one's value. */
  async *keys(): AsyncGenerator<string> {
    for await (const _ of this.#entries("{", "}")) {
      if ((await this.#peek()) !== QUOTE) this.#fail("a key in double quotes");
      const key = stringOf(new JsonScanner(await this.value("a key", LIMITS.envelopeBytes)).value(), "a key");
      await this.#expect(":");
      yield key;
    }
  }

  /** The positions in the array that comes next. The caller must consume each element. */
  elements(): AsyncGenerator<number> {
    return this.#entries("[", "]");
  }

  /** The bytes of the next value. This only finds its end: a `JsonScanner` must still check it. */
  async value(what: string, maxBytes: number): Promise<Uint8Array> {
    await this.#peek();
    const pieces: Uint8Array[] = [];
    const place = { depth: 0, inString: false, escaped: false };
    for (let length = 0; ; ) {
      const end = findEnd(this.#chunk, this.#at, place);
      pieces.push(this.#chunk.subarray(this.#at, end));
      length += end - this.#at;
      this.#at = end;
      if (length > maxBytes) throw new RelayError("too_large", `${what} is over ${formatBytes(maxBytes)}: shorten it`);
      if (end < this.#chunk.length) return length > 0 ? concatBytes(pieces) : this.#fail("a value");
      if (!(await this.#refill())) this.#fail("more, since the text is cut short");
    }
  }

  async end(): Promise<void> {
    if ((await this.#peek()) !== END) this.#fail("the end after one JSON value");
  }

  async *#entries(open: string, close: string): AsyncGenerator<number> {
    await this.#expect(open);
    for (let index = 0; (await this.#peek()) !== close.charCodeAt(0); index++) {
      if (index > 0) await this.#expect(",");
      yield index;
    }
    this.#at++;
  }

  async #expect(character: string): Promise<void> {
    if ((await this.#peek()) !== character.charCodeAt(0)) this.#fail(`\`${character}\``);
    this.#at++;
  }

  /** The first byte of the next token. */
  async #peek(): Promise<number> {
    do {
      while (SPACES.includes(this.#chunk[this.#at] ?? END)) this.#at++;
    } while (this.#at === this.#chunk.length && (await this.#refill()));
    return this.#chunk[this.#at] ?? END;
  }

  async #refill(): Promise<boolean> {
    const { done, value } = await this.chunks.next();
    if (done) return false;
    this.#before += this.#chunk.length;
    this.#chunk = value;
    this.#at = 0;
    return true;
  }

  #fail(expected: string): never {
    throw new RelayError("invalid", `invalid JSON at byte ${this.#before + this.#at}: expected ${expected}`);
  }
}

/** The position of the comma, colon or bracket that follows a value, or the chunk's length. `place` carries over. */
function findEnd(chunk: Uint8Array, start: number, place: { depth: number; inString: boolean; escaped: boolean }) {
  let { depth, inString, escaped } = place;
  for (let at = start; at < chunk.length; at++) {
    const byte = chunk[at];
    if (inString) {
      inString = escaped || byte !== QUOTE;
      escaped = !escaped && byte === BACKSLASH;
    } else if (byte === QUOTE) inString = true;
    else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth++;
    else if (
      byte === CLOSE_OBJECT || byte === CLOSE_ARRAY ? depth-- === 0 : depth === 0 && (byte === COMMA || byte === COLON)
    )
      return at;
  }
  Object.assign(place, { depth, inString, escaped });
  return chunk.length;
}
