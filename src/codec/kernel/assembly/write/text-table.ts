// Numbers texts in the order in which they are first seen. There is one table, for one job at a time.
import { allocate, allocateZeroed } from "../arena";
import { EMPTY_TEXT, equalTexts, hashText, Text, textLength } from "../text";

const FIRST_CAPACITY: u32 = 4096;
/** A text that collides more often gets a second number. That costs bytes, and keeps crafted input from costing time. */
const MAX_PROBES = 64;

@unmanaged
class Entry {
  text: Text;
  /** For the table's user; at first 0. */
  note: usize;
}

const ENTRY_SIZE: usize = 8;

let entries: usize = 0;
let capacity: u32 = 0;
/** Twice `capacity` numbers, where 0 is a free slot. */
let slots: usize = 0;

export let textCount: u32 = 0;
/** At least what the texts take as fields. */
export let textBytes: usize = 0;

export function openTable(): void {
  capacity = FIRST_CAPACITY;
  entries = allocate(<usize>capacity * ENTRY_SIZE);
  slots = allocate((<usize>capacity) << 3);
  clearTable();
}

/** Leaves only the empty text, which is number 0. */
export function clearTable(): void {
  memory.fill(slots, 0, (<usize>capacity) << 3);
  textCount = 0;
  textBytes = 0;
  add(EMPTY_TEXT);
}

// @inline
export function entryAt(number: u32): Entry {
  return changetype<Entry>(entries + <usize>number * ENTRY_SIZE);
}

/** May allocate. The text must last as long as the table. */
export function numberOf(text: Text): u32 {
  if (textLength(text) === 0) return 0;
  if (textCount === capacity) grow();
  const slot = slotOf(text);
  const known = slot === 0 ? 0 : load<u32>(slot);
  if (known !== 0) return known;
  if (slot !== 0) store<u32>(slot, textCount);
  return add(text);
}

/** The slot that has the text or is free for it, or 0. */
// @inline
function slotOf(text: Text): usize {
  const mask = 2 * capacity - 1;
  let index = <u32>(hashText(text, 0) >> 32);
  for (let probe = 1; probe <= MAX_PROBES; probe++) {
    const slot = slots + ((<usize>(index & mask)) << 2);
    const number = load<u32>(slot);
    if (number === 0 || equalTexts(entryAt(number).text, text)) return slot;
    index += probe;
  }
  return 0;
}

// @inline
function add(text: Text): u32 {
  const entry = entryAt(textCount);
  entry.text = text;
  entry.note = 0;
  textBytes += textLength(text) + 5;
  return textCount++;
}

function grow(): void {
  const old = entries;
  capacity *= 2;
  entries = allocate(<usize>capacity * ENTRY_SIZE);
  memory.copy(entries, old, <usize>textCount * ENTRY_SIZE);
  slots = allocateZeroed((<usize>capacity) << 3);
  for (let number: u32 = 1; number < textCount; number++) {
    const slot = slotOf(entryAt(number).text);
    if (slot !== 0) store<u32>(slot, number);
  }
}
