import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { isClientId } from "../../model/suse-client.ts";
import { formatBytes, printable } from "../../model/text.ts";
import { JsonScanner, OPEN_ARRAY, OPEN_OBJECT, QUOTE, stringOf } from "./json-scanner.ts";
import { decodeUtf8, jsonAsUtf8 } from "./json-text.ts";

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const NULL_START = "n".charCodeAt(0);

/** Arrays of objects that are read as the scanner meets them, by key in lower case. */
export type Lists = ReadonlyMap<string, (scanner: JsonScanner, path: string) => void>;

/** The members of one envelope object. As in Go, keys match in any case, and unknown keys and nulls are ignored. */
export class Fields {
  readonly #values = new Map<string, Uint8Array>();
  /** Each key as it was written, by its lower case. */
  readonly #written = new Map<string, string>();
  /** Such as `telemetryBundles[0].header`; empty at the top. */
  readonly path: string;

  /** Reads a whole document, however it was saved. */
  static of(bytes: Uint8Array, lists?: Lists): Fields {
    const scanner = new JsonScanner(jsonAsUtf8(bytes));
    const fields = new Fields(scanner, "", lists);
    scanner.end();
    return fields;
  }

  constructor(scanner: JsonScanner, path: string, lists?: Lists) {
    this.path = path;
    if (scanner.peek() !== OPEN_OBJECT) {
      throw new RelayError("invalid", `${path || "the body"} must be a JSON object, not ${shown(scanner.value())}`);
    }
    scanner.members((key) => {
      const name = key.toLowerCase();
      // Go would keep the last, and the other would be acknowledged and lost.
      if (this.#written.has(name)) throw this.fault(printable(key, 40), "is given twice: keep one");
      if (this.#written.set(name, key).size > LIMITS.envelopeKeys) {
        throw new RelayError("invalid", `${path || "the body"} has more than ${LIMITS.envelopeKeys} keys`);
      }
      const visit = lists?.get(name);
      if (scanner.peek() === NULL_START) scanner.value();
      else if (!visit) this.#values.set(name, scanner.value());
      else if (scanner.peek() === OPEN_ARRAY) scanner.elements((i) => visit(scanner, `${this.pathOf(key)}[${i}]`));
      else throw this.fault(key, `must be an array, not ${shown(scanner.value())}`);
    });
  }

  /** For the relay's own formats, where no peer adds keys and an unknown one is a slip. */
  only(...keys: string[]): this {
    for (const [name, written] of this.#written) {
      if (keys.some((key) => key.toLowerCase() === name)) continue;
      throw this.fault(printable(written, 40), `is not a known key: use ${keys.join(", ")}`);
    }
    return this;
  }

  /** A view of the input. */
  raw(key: string): Uint8Array | undefined {
    return this.#values.get(key.toLowerCase());
  }

  required(key: string): Uint8Array {
    const value = this.raw(key);
    if (!value) throw this.fault(key, "is missing");
    return value;
  }

  object(key: string): Fields {
    const value = this.required(key);
    if (value.length > LIMITS.envelopeBytes) throw this.#tooLarge(key);
    return new Fields(new JsonScanner(value), this.pathOf(key));
  }

  /** Empty if absent. */
  text(key: string): string {
    const value = this.raw(key);
    return value ? this.#string(value, key) : "";
  }

  requiredText(key: string): string {
    const text = this.#string(this.required(key), key);
    if (text === "") throw this.fault(key, "is empty");
    return text;
  }

  /** Text that the registry keeps, and so bounds. */
  name(key: string): string {
    const text = this.requiredText(key);
    if (text.length > LIMITS.clientNameLength) throw this.fault(key, `is over ${LIMITS.clientNameLength} characters`);
    return text;
  }

  uuid(key: string): string {
    const text = this.requiredText(key);
    if (!UUID.test(text)) throw this.fault(key, `must be a UUID, not ${shown(this.required(key))}`);
    return text;
  }

  /** Never a number, which would round the ids above 2^53. */
  id(key: string): bigint {
    const value = this.required(key);
    const digits = decodeUtf8(value, this.pathOf(key));
    if (!isClientId(digits)) throw this.fault(key, `must be an integer from 1 to 2^63-1, not ${shown(value)}`);
    return BigInt(digits);
  }

  texts(key: string): string[] {
    const value = this.raw(key);
    if (!value) return [];
    if (value[0] !== OPEN_ARRAY) throw this.fault(key, `must be an array of strings, not ${shown(value)}`);
    if (value.length > LIMITS.envelopeBytes) throw this.#tooLarge(key);
    const scanner = new JsonScanner(value);
    const texts: string[] = [];
    scanner.elements((i) => texts.push(this.#string(scanner.value(), `${key}[${i}]`)));
    return texts;
  }

  pathOf(key: string): string {
    return this.path === "" ? key : `${this.path}.${key}`;
  }

  fault(key: string, problem: string): RelayError {
    return new RelayError("invalid", `${this.pathOf(key)} ${problem}`);
  }

  #string(value: Uint8Array, key: string): string {
    if (value[0] !== QUOTE) throw this.fault(key, `must be a string, not ${shown(value)}`);
    if (value.length > LIMITS.envelopeBytes) throw this.#tooLarge(key);
    return stringOf(value, this.pathOf(key));
  }

  #tooLarge(key: string): RelayError {
    return new RelayError("too_large", `${this.pathOf(key)} is over ${formatBytes(LIMITS.envelopeBytes)}: shorten it`);
  }
}

function shown(value: Uint8Array): string {
  return printable(new TextDecoder().decode(value.subarray(0, 200)).replace(/\s+/g, " "), 40);
}
