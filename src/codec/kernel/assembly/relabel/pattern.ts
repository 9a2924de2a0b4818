import { allocateZeroed } from "../arena";
import { equalBytes } from "../bytes";
import { equalTexts, hashText, Text, textLength, textStart } from "../text";
import { Affix, Pattern } from "./program";

/** False for most texts that a mapping does not match, given its `lengths` and `initials`. */
// @inline
export function mayMatch(lengths: u32, initials: u32, text: Text): bool {
  return ((lengths >> <u32>textLength(text)) & (initials >> <u32>load<u8>(textStart(text))) & 1) !== 0;
}

// @inline
export function matches(pattern: Pattern, value: Text): bool {
  if (pattern.literals.length !== 0 && isLiteral(pattern, value)) return true;
  return pattern.affixes.length !== 0 && matchesAffix(pattern, value);
}

function indexLiterals(pattern: Pattern): void {
  const literals = pattern.literals;
  // At most a quarter full.
  const slots = (<u32>4) << (32 - clz(literals.length));
  pattern.table = allocateZeroed((<usize>slots) << 2);
  pattern.tableMask = slots - 1;
  for (let i: u32 = 0; i < literals.length; i++) {
    const literal = literals.at(i);
    store<Text>(slotOf(pattern, literal), literal);
  }
}

function isLiteral(pattern: Pattern, value: Text): bool {
  if (pattern.literals.length === 1) return equalTexts(pattern.literals.at(0), value);
  if (pattern.table === 0) indexLiterals(pattern);
  return load<Text>(slotOf(pattern, value)) !== 0;
}

/** The slot that holds `value`, or the empty one where it belongs. */
// @inline
function slotOf(pattern: Pattern, value: Text): usize {
  let index = <u32>(hashText(value, 0) >> 32);
  let slot: usize;
  let held: Text;
  do {
    slot = pattern.table + ((<usize>(index++ & pattern.tableMask)) << 2);
    held = load<Text>(slot);
  } while (held !== 0 && !equalTexts(held, value));
  return slot;
}

function matchesAffix(pattern: Pattern, value: Text): bool {
  const start = textStart(value);
  const length = textLength(value);
  for (let i: u32 = 0; i < pattern.affixes.length; i++) {
    if (fits(pattern.affixes.at(i), start, length)) return true;
  }
  return false;
}

// @inline
function fits(affix: Affix, start: usize, length: usize): bool {
  const prefixLength = textLength(affix.prefix);
  const suffixLength = textLength(affix.suffix);
  return (
    length >= prefixLength + suffixLength + <usize>affix.minGap &&
    equalBytes(start, textStart(affix.prefix), prefixLength) &&
    equalBytes(start + length - suffixLength, textStart(affix.suffix), suffixLength)
  );
}
