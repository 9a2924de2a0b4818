// Writes protobuf into reserved room. Each function returns the address after what it wrote.
import { copyWide } from "../bytes";
import { LABEL_NAME, LABEL_VALUE, LABELS } from "../fields";
import { Reader } from "../protobuf";
import { Text, textLength, textStart } from "../text";
import { putVarint, putVarint64, varintSize } from "../varint";

/** The most that a tag and a length take. */
export const HEAD_SIZE: usize = 6;

// @inline
export function fieldSize(length: usize): usize {
  return 1 + varintSize(<u32>length) + length;
}

// @inline
export function putHead(to: usize, tag: u32, length: usize): usize {
  store<u8>(to, tag);
  return putVarint(to + 1, <u32>length);
}

// @inline
export function putBytes(to: usize, tag: u32, start: usize, length: usize): usize {
  return copyWide(putHead(to, tag, length), start, length);
}

// @inline
export function putText(to: usize, tag: u32, text: Text): usize {
  return putBytes(to, tag, textStart(text), textLength(text));
}

/** Leaves out a zero, as proto3 does. */
export function putNumber(to: usize, tag: u32, value: u64): usize {
  if (value === 0) return to;
  store<u8>(to, tag);
  return putVarint64(to + 1, value);
}

/** Copies the field that `reader` stands on. */
// @inline
export function putField(to: usize, reader: Reader): usize {
  return copyWide(to, reader.field, reader.at - reader.field);
}

/** Starts a field whose length is not known yet. Returns where its content goes. */
// @inline
export function openField(to: usize, tag: u32): usize {
  store<u8>(to, tag);
  return to + 2;
}

/** Moves the content up if its length takes more than the one byte that was left. */
// @inline
export function closeField(content: usize, end: usize): usize {
  const length = end - content;
  const extra = varintSize(<u32>length) - 1;
  if (extra > 0) memory.copy(content + extra, content, length);
  putVarint(content - 1, <u32>length);
  return end + extra;
}

// @inline
export function labelSize(name: Text, value: Text): usize {
  const short = <usize>load<u8>(name) + <usize>load<u8>(value) + 4;
  return short < 0x80 ? short + 2 : fieldSize(fieldSize(textLength(name)) + fieldSize(textLength(value)));
}

/** A label of 1.0. */
// @inline
export function putLabel(to: usize, name: Text, value: Text): usize {
  const nameSize = <usize>load<u8>(name) + 1;
  const valueSize = <usize>load<u8>(value) + 1;
  const size = nameSize + valueSize + 2;
  if (size >= 0x80) return putLongLabel(to, name, value);
  store<u32>(to, LABELS | ((<u32>size) << 8) | (LABEL_NAME << 16));
  const at = copyWide(to + 3, name, nameSize);
  store<u8>(at, LABEL_VALUE);
  return copyWide(at + 1, value, valueSize);
}

function putLongLabel(to: usize, name: Text, value: Text): usize {
  const content = putHead(to, LABELS, fieldSize(textLength(name)) + fieldSize(textLength(value)));
  return putText(putText(content, LABEL_NAME, name), LABEL_VALUE, value);
}
