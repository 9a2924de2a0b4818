// OTLP's JSON becomes its protobuf as it is scanned. JSON.parse would round a time in nanoseconds that is written as a
// number, and its objects can take twenty times the body's size.
import { base64Decode, WireType } from "@bufbuild/protobuf/wire";
import { hexToBytes } from "@noble/hashes/utils";
import { utf8 } from "../../model/bytes.ts";
import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { printable } from "../../model/text.ts";
import { ByteWriter, varintSize } from "../exposition/byte-writer.ts";
import { LONGEST_NUMBER, parseFloatText } from "../exposition/float.ts";
import { JsonScanner, OPEN_ARRAY, OPEN_OBJECT, QUOTE, stringOf } from "../suse/json-scanner.ts";
import { EXPORT_REQUEST, type Field, type Message, type Scalar } from "./json-fields.ts";

const NULL = "n".charCodeAt(0);
const BACKSLASH = "\\".charCodeAt(0);
/** An attribute's value lies eight messages down, and each map in it takes three more. */
const MAX_DEPTH = 12 + 3 * LIMITS.attributeDepth;
const OTHER_SIGNALS = /^resource_?(spans|logs|profiles)$/i;
const TEMPORALITIES = ["UNSPECIFIED", "DELTA", "CUMULATIVE"].map((name) => `AGGREGATION_TEMPORALITY_${name}`);

const EXPECTED: Record<Scalar, string> = {
  string: "a string",
  hex: "an id in hexadecimal",
  base64: "base64",
  bool: "true or false",
  varint: "an integer of 64 bits",
  sint: "an integer of 32 bits",
  fixed64: "an integer of 64 bits",
  double: "a number",
  temporality: "1 for delta or 2 for cumulative",
};

/** The same `ExportMetricsServiceRequest` in protobuf. Unknown fields are passed over, as the specification asks. */
export function otlpFromJson(json: Uint8Array): Uint8Array {
  const scanner = new JsonScanner(json);
  const transcoder = new Transcoder(scanner);
  transcoder.message("the body", EXPORT_REQUEST, 0);
  scanner.end();
  return transcoder.out.view();
}

export function onlyMetrics(signal: string): RelayError {
  const fix = `send ${signal} elsewhere, or turn their export off`;
  return new RelayError("invalid", `the relay takes OTLP metrics, and no ${signal}: ${fix}`);
}

const word = new DataView(new ArrayBuffer(8));
const wordBytes = new Uint8Array(word.buffer);

class Transcoder {
  readonly out = new ByteWriter(LIMITS.decodedBytes);

  constructor(private readonly scanner: JsonScanner) {}

  message(name: string, fields: Message, depth: number): void {
    const { scanner } = this;
    if (scanner.peek() !== OPEN_OBJECT) throw wrong(name, "an object", scanner.value());
    if (depth > MAX_DEPTH) {
      throw new RelayError("invalid", `an attribute is nested more than ${LIMITS.attributeDepth} deep: flatten it`);
    }
    scanner.members((key) => {
      const field = fields.get(key);
      if (!field || scanner.peek() === NULL) this.#skip(key, depth);
      else if (!field.repeated) this.#field(key, field, depth);
      else if (scanner.peek() === OPEN_ARRAY) scanner.elements(() => this.#field(key, field, depth));
      else throw wrong(key, "an array", scanner.value());
    });
  }

  #skip(key: string, depth: number): void {
    const signal = depth === 0 && OTHER_SIGNALS.exec(key)?.[1]?.toLowerCase();
    if (signal) throw onlyMetrics(signal === "spans" ? "traces" : signal);
    this.scanner.value();
  }

  #field(key: string, { number, type }: Field, depth: number): void {
    const { out } = this;
    if (typeof type === "string") {
      const token = this.scanner.value();
      if (!this.#scalar(number, type, token)) throw wrong(key, EXPECTED[type], token);
      return;
    }
    this.#tag(number, WireType.LengthDelimited);
    out.byte(0);
    const start = out.length;
    this.message(key, type, depth + 1);
    // The content moves up if its length takes more than the one byte that was left.
    const length = out.length - start;
    const extra = varintSize(length) - 1;
    out.reserve(extra);
    if (extra > 0) out.bytes.copyWithin(start + extra, start, start + length);
    out.length = start - 1;
    out.varint(length);
    out.length += length;
  }

  /** False if the token is not of this type. A number may be in quotes. */
  #scalar(number: number, type: Scalar, token: Uint8Array): boolean {
    const isQuoted = token[0] === QUOTE;
    if (type === "string" && isQuoted && !token.includes(BACKSLASH)) return this.#bytes(number, token.subarray(1, -1));
    if (!isQuoted && token.length > LONGEST_NUMBER) return false;
    const text = isQuoted ? stringOf(token, "a value") : String.fromCharCode(...token);
    switch (type) {
      case "string":
        return isQuoted && this.#bytes(number, utf8(text));
      case "hex":
        return isQuoted && /^[\da-f]*$/i.test(text) && text.length % 2 === 0 && this.#bytes(number, hexToBytes(text));
      case "base64":
        return isQuoted && isBase64(text) && this.#bytes(number, base64Decode(text));
      case "bool":
        return (text === "true" || text === "false") && this.#varint(number, BigInt(text === "true"));
      case "double":
        return this.#double(number, parseFloatText(text));
      case "temporality":
        return this.#varint(
          number,
          TEMPORALITIES.includes(text) ? BigInt(TEMPORALITIES.indexOf(text)) : integerOf(text),
        );
      default:
        return this.#integer(number, type, integerOf(text));
    }
  }

  #integer(number: number, type: Scalar, value: bigint | undefined): boolean {
    if (value === undefined) return false;
    if (type === "varint") return this.#varint(number, value);
    if (type === "sint")
      return BigInt.asIntN(32, value) === value && this.#varint(number, (value << 1n) ^ (value >> 31n));
    word.setBigUint64(0, value, true);
    return this.#word(number);
  }

  #double(number: number, value: number | undefined): boolean {
    if (value === undefined) return false;
    word.setFloat64(0, value, true);
    return this.#word(number);
  }

  #word(number: number): true {
    this.#tag(number, WireType.Bit64);
    this.out.copy(wordBytes);
    return true;
  }

  #varint(number: number, value: bigint | undefined): boolean {
    if (value === undefined) return false;
    this.#tag(number, WireType.Varint);
    let rest = BigInt.asUintN(64, value);
    for (; rest > 0x7fn; rest >>= 7n) this.out.byte(Number(rest & 0x7fn) | 0x80);
    this.out.byte(Number(rest));
    return true;
  }

  #bytes(number: number, content: Uint8Array): true {
    this.#tag(number, WireType.LengthDelimited);
    this.out.varint(content.length);
    this.out.copy(content);
    return true;
  }

  #tag(number: number, wireType: WireType): void {
    this.out.byte((number << 3) | wireType);
  }
}

/** In either alphabet, padded or not. */
function isBase64(text: string): boolean {
  const [, digits] = /^([\w+/-]*)={0,2}$/.exec(text) ?? [];
  return digits !== undefined && digits.length % 4 !== 1;
}

/** Signed or not. JSON may also write one as 5.0 or 1e3. */
function integerOf(text: string): bigint | undefined {
  const exact = /^-?\d{1,20}$/.test(text);
  if (!exact && !Number.isInteger(parseFloatText(text))) return undefined;
  const value = BigInt(exact ? text : Number(text));
  return value >= -0x8000000000000000n && value <= 0xffffffffffffffffn ? value : undefined;
}

function wrong(key: string, expected: string, token: Uint8Array): RelayError {
  const found = printable(new TextDecoder().decode(token.subarray(0, 200)), 40);
  return new RelayError("invalid", `this is not OTLP's JSON: ${key} must be ${expected}, and is ${found}`);
}
