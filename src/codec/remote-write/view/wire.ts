import type { DescField } from "@bufbuild/protobuf";
import { BinaryReader, WireType } from "@bufbuild/protobuf/wire";
import { formatFloat } from "../../exposition/float.ts";

const STALE_BITS = 0x7ff0000000000002n;

/** The content of each occurrence of a field, one at a time, so that a large message never becomes objects at once. */
export function* occurrences(message: Uint8Array, field: DescField): Generator<Uint8Array> {
  const reader = new BinaryReader(message);
  while (reader.pos < reader.len) {
    const [number, wireType] = reader.tag();
    const content = wireType === WireType.LengthDelimited ? reader.bytes() : reader.skip(wireType, number);
    if (number === field.number) yield content;
  }
}

/** A double as text. A stale marker differs from other NaNs only in bits that a JavaScript number may lose. */
export function valueText(message: Uint8Array, field: DescField, value: number): string {
  if (!Number.isNaN(value)) return formatFloat(value);
  const bits = [...occurrences(message, field)].at(-1);
  return bits?.length === 8 && new BinaryReader(bits).fixed64() === STALE_BITS ? "stale" : "NaN";
}
