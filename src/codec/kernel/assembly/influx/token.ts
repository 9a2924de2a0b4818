// The words of line protocol. A backslash hides the comma, space, equals sign or backslash after it.
import { allocate } from "../arena";
import { copyWide } from "../bytes";
import { Text } from "../text";
import { putVarint, varintSize } from "../varint";

export const NEWLINE: u8 = 0x0a;
export const SPACE: u8 = 0x20;
export const QUOTE: u8 = 0x22;
export const COMMA: u8 = 0x2c;
export const EQUALS: u8 = 0x3d;
const BACKSLASH: u8 = 0x5c;

/** How many backslashes the word that `wordEnd` last passed will lose. */
export let escapes: usize = 0;

/** The next comma, space, newline or `other` that is not escaped. The body ends with a newline, so there is one. */
// @inline
export function wordEnd(start: usize, other: u8): usize {
  let at = start;
  escapes = 0;
  while (true) {
    const bytes = v128.load(at);
    const ends = v128.or(v128.or(equal(bytes, COMMA), equal(bytes, SPACE)), equal(bytes, NEWLINE));
    const found = i8x16.bitmask(v128.or(ends, v128.or(equal(bytes, other), equal(bytes, BACKSLASH))));
    at += <usize>ctz(found | 0x10000);
    if (found === 0) continue;
    if (load<u8>(at) !== BACKSLASH) break;
    const hides = <usize>isEscape(at);
    escapes += hides;
    at += 1 + hides;
  }
  return at;
}

// @inline
function equal(bytes: v128, byte: u8): v128 {
  return i8x16.eq(bytes, i8x16.splat(byte));
}

// @inline
function isEscape(at: usize): bool {
  const next = load<u8>(at, 1);
  return load<u8>(at) === BACKSLASH && (next === COMMA || next === SPACE || next === EQUALS || next === BACKSLASH);
}

/** The word that `wordEnd` last passed, without its escapes, after `prefixLength` bytes from `prefix`. */
// @inline
export function wordText(prefix: usize, prefixLength: usize, start: usize, end: usize): Text {
  const length = prefixLength + end - start - escapes;
  const text = allocate(varintSize(<u32>length) + length);
  let to = putVarint(text, <u32>length);
  if (prefixLength > 0) to = copyWide(to, prefix, prefixLength);
  if (escapes === 0) copyWide(to, start, end - start);
  else copyUnescaped(to, start, end);
  return text;
}

function copyUnescaped(out: usize, start: usize, end: usize): void {
  let to = out;
  for (let at = start; at < end; at++) {
    if (isEscape(at)) at++;
    store<u8>(to++, load<u8>(at));
  }
}

/** The address after the quote that closes the string at `start`, which may span lines; or 0. */
export function stringEnd(start: usize, end: usize): usize {
  for (let at = start + 1; at < end; at += load<u8>(at) === BACKSLASH ? 2 : 1) {
    if (load<u8>(at) === QUOTE) return at + 1;
  }
  return 0;
}

/** Passes spaces, tabs and carriage returns. */
// @inline
export function afterBlanks(start: usize): usize {
  let at = start;
  while (isBlank(load<u8>(at))) at++;
  return at;
}

/** Where `start..end` ends without them. */
// @inline
export function beforeBlanks(start: usize, end: usize): usize {
  let at = end;
  while (at > start && isBlank(load<u8>(at - 1))) at--;
  return at;
}

// @inline
function isBlank(byte: u8): bool {
  return byte === SPACE || byte === 0x09 || byte === 0x0d;
}

export function lineEnd(start: usize): usize {
  let at = start;
  while (load<u8>(at) !== NEWLINE) at++;
  return at;
}
