import { allocate } from "./arena";
import { commonPrefix, equalBytes, hashBytes } from "./bytes";
import { isUtf8 } from "./utf8";
import { putVarint, varintAt, varintEnd } from "./varint";

/**
 * A string: the address of its varint length, which its bytes follow. Protobuf stores strings that way, so a text
 * usually points into the request. Equal addresses mean equal strings, but equal strings may lie at many addresses.
 */
export type Text = usize;

export const EMPTY_TEXT: Text = memory.data(1);
/** `__name__` */
export const NAME_LABEL: Text = memory.data<u8>([8, 0x5f, 0x5f, 0x6e, 0x61, 0x6d, 0x65, 0x5f, 0x5f]);

// @inline
export function textLength(text: Text): usize {
  const first = <usize>load<u8>(text);
  return first < 0x80 ? first : <usize>varintAt(text);
}

/** The address of the first byte. */
// @inline
export function textStart(text: Text): usize {
  return varintEnd(text);
}

/** A text whose bytes, from `textStart`, the caller fills in. */
export function allocateText(length: usize): Text {
  const text = allocate(length + 5);
  putVarint(text, <u32>length);
  return text;
}

export function newText(start: usize, length: usize): Text {
  const text = allocateText(length);
  memory.copy(textStart(text), start, length);
  return text;
}

// @inline
export function equalTexts(a: Text, b: Text): bool {
  if (a === b) return true;
  const length = textLength(a);
  return length === textLength(b) && equalBytes(textStart(a), textStart(b), length);
}

/** Negative, zero or positive, in the order of their bytes. */
// @inline
export function compareTexts(a: Text, b: Text): i32 {
  return compareBytes(textStart(a), textLength(a), textStart(b), textLength(b));
}

// @inline
export function compareBytes(a: usize, aLength: usize, b: usize, bLength: usize): i32 {
  const shorter = min(aLength, bLength);
  const same = commonPrefix(a, b, shorter);
  return same < shorter ? <i32>load<u8>(a + same) - <i32>load<u8>(b + same) : <i32>aLength - <i32>bLength;
}

// @inline
export function isNameLabel(text: Text): bool {
  return textLength(text) === 8 && load<u64>(textStart(text)) === load<u64>(NAME_LABEL, 1);
}

// @inline
export function hashText(text: Text, seed: u64): u64 {
  return hashBytes(textStart(text), textLength(text), seed);
}

export function isUtf8Text(text: Text): bool {
  const start = textStart(text);
  return isUtf8(start, start + textLength(text));
}
