// Values as Prometheus writes them into labels.
import { BinaryReader, base64Encode } from "@bufbuild/protobuf/wire";
import { LIMITS } from "../../model/limits.ts";
import { formatFloat } from "../exposition/float.ts";

type Value = null | string | boolean | bigint | number | Value[] | Map<string, Value>;

/** A bound or a quantile: the shortest digits that read back as it, and no exponent. */
export function spellDecimal(value: number): string {
  const [, sign = "", whole = "", fraction = "", exponent] = /^(-?)(\d)\.?(\d*)e(.+)$/.exec(String(value)) ?? [];
  if (exponent === undefined) return formatFloat(value);
  const power = Number(exponent);
  return sign + (power < 0 ? `0.${"0".repeat(-power - 1)}${whole}${fraction}` : whole + fraction.padEnd(power, "0"));
}

/** An `AnyValue`. Arrays and maps become JSON. Nothing if it is damaged, or past the limits on such a value. */
export function spellAttribute(message: Uint8Array): string | undefined {
  if (message.length > LIMITS.compoundAttributeBytes) return undefined;
  try {
    const value = readValue(message, 0);
    if (typeof value === "number") return spellDouble(value);
    return value !== null && typeof value === "object" ? jsonOf(value) : String(value ?? "");
  } catch {
    return undefined;
  }
}

function spellDouble(value: number): string {
  return Object.is(value, -0) ? "-0" : String(value);
}

/** As Go writes it, with the keys sorted. JSON has no NaN or infinity, so those are written as strings. */
function jsonOf(value: Value): string {
  if (Array.isArray(value)) return `[${value.map(jsonOf).join(",")}]`;
  if (value instanceof Map) {
    const keys = [...value.keys()].sort();
    return `{${keys.map((key) => `${jsonOf(key)}:${jsonOf(value.get(key) ?? null)}`).join(",")}}`;
  }
  if (typeof value === "number") return Number.isFinite(value) ? spellDouble(value) : `"${value}"`;
  if (typeof value !== "string") return String(value);
  return JSON.stringify(value).replace(/[\u2028\u2029]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16)}`);
}

function readValue(message: Uint8Array, depth: number): Value {
  if (depth > LIMITS.attributeDepth) throw new RangeError("The value is nested too deeply.");
  let value: Value = null;
  for (const reader = new BinaryReader(message); reader.pos < reader.len; ) {
    const [field, wireType] = reader.tag();
    if (field === 1) value = reader.string();
    else if (field === 2) value = reader.bool();
    else if (field === 3) value = BigInt(reader.int64());
    else if (field === 4) value = reader.double();
    else if (field === 5) value = fieldsOf(reader.bytes(), 1).map((element) => readValue(element, depth + 1));
    else if (field === 6) value = new Map(fieldsOf(reader.bytes(), 1).map((pair) => readPair(pair, depth + 1)));
    else if (field === 7) value = base64Encode(reader.bytes());
    else reader.skip(wireType);
  }
  return value;
}

const decoder = new TextDecoder();

function readPair(pair: Uint8Array, depth: number): [string, Value] {
  const [key, value] = [1, 2].map((field) => fieldsOf(pair, field).at(-1) ?? new Uint8Array());
  return [decoder.decode(key), readValue(value as Uint8Array, depth)];
}

/** The contents of each length-delimited field with this number. */
function fieldsOf(message: Uint8Array, wanted: number): Uint8Array[] {
  const contents = [];
  for (const reader = new BinaryReader(message); reader.pos < reader.len; ) {
    const [field, wireType] = reader.tag();
    if (field === wanted) contents.push(reader.bytes());
    else reader.skip(wireType);
  }
  return contents;
}
