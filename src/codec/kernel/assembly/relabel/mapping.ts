import { allocateZeroed } from "../arena";
import { isAscii } from "../bytes";
import { md5LowHalf } from "../md5";
import { allocateText, EMPTY_TEXT, equalTexts, Text, textLength, textStart } from "../text";
import { NOT_CACHED, recall, remember } from "./cache";
import { matches, mayMatch } from "./pattern";
import { Mapping, MappingKind } from "./program";
import { isJoined, maxTextBytes, TOO_LONG } from "./sources";

/** Runs the regex engine, or Unicode's case tables. Answers as `apply` does. */
export declare function mapInJavaScript(mapping: u32, input: Text): Text;

const RECENT_COUNT: usize = 32;
const RECENT_SIZE: usize = 8;
/** Trying more prefixes than this in turn is slower than asking the cache. */
const MAX_UNCACHED_AFFIXES: u32 = 16;

// @inline
export function accepts(mapping: Mapping, input: Text): bool {
  if (!mayMatch(mapping.lengths, mapping.initials, input)) return false;
  const direct = mapping.kind === MappingKind.Match && mapping.pattern.affixes.length <= MAX_UNCACHED_AFFIXES;
  return direct ? matches(mapping.pattern, input) : apply(mapping, input) !== 0;
}

/** A text that lives as long as the batch; 0 for no match; or TOO_LONG. */
export function apply(mapping: Mapping, input: Text): Text {
  if (isJoined(input)) return lookUp(mapping, input);
  // Neighbouring series share most values, so a few recent answers spare most of the hashing and copying.
  if (mapping.recent === 0) mapping.recent = allocateZeroed(RECENT_COUNT * RECENT_SIZE);
  const length = textLength(input);
  const lastByte = <usize>load<u8>(input + length);
  const recent = mapping.recent + ((length * 7 + lastByte) & (RECENT_COUNT - 1)) * RECENT_SIZE;
  const seen = load<Text>(recent);
  if (seen !== 0 && equalTexts(seen, input)) return load<Text>(recent, 4);
  const output = lookUp(mapping, input);
  store<Text>(recent, input);
  store<Text>(recent, output, 4);
  return output;
}

function lookUp(mapping: Mapping, input: Text): Text {
  if (!isWorthCaching(mapping, input)) return compute(mapping, input);
  let output = recall(mapping.id, input);
  if (output !== NOT_CACHED) return output;
  output = compute(mapping, input);
  if (output !== TOO_LONG) remember(mapping.id, input, output);
  return output;
}

// @inline
function isWorthCaching(mapping: Mapping, input: Text): bool {
  const kind = mapping.kind;
  if (kind <= MappingKind.Expand) return mapping.pattern.affixes.length > MAX_UNCACHED_AFFIXES;
  return kind === MappingKind.Regex || (kind !== MappingKind.HashMod && !isAsciiText(input));
}

function compute(mapping: Mapping, input: Text): Text {
  switch (mapping.kind) {
    case MappingKind.Match:
      return matches(mapping.pattern, input) ? EMPTY_TEXT : 0;
    case MappingKind.Expand:
      return matches(mapping.pattern, input) ? expand(mapping, input) : 0;
    case MappingKind.HashMod: {
      const modulus = ((<u64>mapping.modulusHigh) << 32) | <u64>mapping.modulusLow;
      return decimal(md5LowHalf(textStart(input), textLength(input)) % modulus);
    }
    case MappingKind.Lowercase:
      return isAsciiText(input) ? flipCase(input, 0x41) : mapInJavaScript(mapping.id, input);
    case MappingKind.Uppercase:
      return isAsciiText(input) ? flipCase(input, 0x61) : mapInJavaScript(mapping.id, input);
    default:
      return mapInJavaScript(mapping.id, input);
  }
}

function expand(mapping: Mapping, input: Text): Text {
  const pieces = mapping.pieces;
  if (pieces.length === 1) {
    const only = pieces.at(0);
    if (only.text !== 0) return only.text;
    if (only.skip === 0 && !isJoined(input)) return input;
  }
  let length: usize = 0;
  for (let i: u32 = 0; i < pieces.length; i++) {
    const piece = pieces.at(i);
    length += textLength(piece.text || input) - <usize>piece.skip;
    if (length > maxTextBytes) return TOO_LONG;
  }
  const output = allocateText(length);
  let at = textStart(output);
  for (let i: u32 = 0; i < pieces.length; i++) {
    const piece = pieces.at(i);
    const source = piece.text || input;
    const size = textLength(source) - <usize>piece.skip;
    memory.copy(at, textStart(source) + <usize>piece.skip, size);
    at += size;
  }
  return output;
}

function isAsciiText(text: Text): bool {
  return isAscii(textStart(text), textStart(text) + textLength(text));
}

/** Changes the case of the 26 letters from `firstLetter` on. */
function flipCase(input: Text, firstLetter: u32): Text {
  const length = textLength(input);
  if (length > maxTextBytes) return TOO_LONG;
  const output = allocateText(length);
  const from = textStart(input);
  const to = textStart(output);
  for (let i: usize = 0; i < length; i++) {
    const byte = <u32>load<u8>(from + i);
    store<u8>(to + i, byte - firstLetter < 26 ? byte ^ 0x20 : byte);
  }
  return output;
}

function decimal(value: u64): Text {
  let digits: usize = 1;
  for (let rest = value; rest >= 10; rest /= 10) digits++;
  const output = allocateText(digits);
  for (let rest = value; digits > 0; rest /= 10) store<u8>(textStart(output) + --digits, 0x30 + <u32>(rest % 10));
  return output;
}
