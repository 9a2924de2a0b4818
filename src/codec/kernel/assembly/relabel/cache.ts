// What each mapping made of each value, kept from one request to the next. When it is full it starts again.
import { EMPTY_TEXT, equalTexts, hashText, newText, Text, textLength, textStart } from "../text";

const SLOT_COUNT: u32 = 1 << 16;
const SLOT_SIZE: usize = 8;
const PROBES: u32 = 4;
const ENTRY_BYTES: usize = 3 << 20;
/** Long values rarely repeat, and would push out many that do. */
const MAX_ENTRY_SIZE: usize = 2048;

const SLOTS = memory.data(<i32>(<usize>SLOT_COUNT * SLOT_SIZE), 8);
const ENTRIES = memory.data(<i32>ENTRY_BYTES, 8);
let used: usize = 0;

@unmanaged
class Slot {
  tag: u32;
  entry: usize;
}

/** Its input follows it. */
@unmanaged
class Entry {
  mapping: u32;
  /** 0 for no match. */
  output: Text;
}

const ENTRY_SIZE: usize = 8;

export const NOT_CACHED: Text = <Text>-1;

// @inline
function slotAt(hash: u64, probe: u32): Slot {
  return changetype<Slot>(SLOTS + <usize>((<u32>(hash >> 32) + probe) & (SLOT_COUNT - 1)) * SLOT_SIZE);
}

/** A copy of the output, since the cache may start again while the batch still refers to it. */
export function recall(mapping: u32, input: Text): Text {
  const hash = hashText(input, mapping);
  for (let probe: u32 = 0; probe < PROBES; probe++) {
    const slot = slotAt(hash, probe);
    if (slot.entry === 0) break;
    const entry = changetype<Entry>(slot.entry);
    if (slot.tag !== <u32>hash || entry.mapping !== mapping || !equalTexts(slot.entry + ENTRY_SIZE, input)) continue;
    const output = entry.output;
    return output === 0 || output === EMPTY_TEXT ? output : newText(textStart(output), textLength(output));
  }
  return NOT_CACHED;
}

export function remember(mapping: u32, input: Text, output: Text): void {
  const inputSize = sizeOf(input);
  const outputSize = output === 0 || textLength(output) === 0 ? 0 : sizeOf(output);
  const size = (ENTRY_SIZE + inputSize + outputSize + 3) & ~3;
  if (size > MAX_ENTRY_SIZE) return;
  if (used + size > ENTRY_BYTES) {
    memory.fill(SLOTS, 0, <usize>SLOT_COUNT * SLOT_SIZE);
    used = 0;
  }
  const address = ENTRIES + used;
  used += size;
  const outputCopy = address + ENTRY_SIZE + inputSize;
  memory.copy(address + ENTRY_SIZE, input, inputSize);
  memory.copy(outputCopy, output, outputSize);
  const entry = changetype<Entry>(address);
  entry.mapping = mapping;
  entry.output = output === 0 ? 0 : outputSize === 0 ? EMPTY_TEXT : outputCopy;

  const hash = hashText(input, mapping);
  const slot = slotToFill(hash);
  slot.tag = <u32>hash;
  slot.entry = address;
}

/** Probing is bounded, so that values chosen to collide cost no more than others. */
function slotToFill(hash: u64): Slot {
  for (let probe: u32 = 0; probe < PROBES; probe++) {
    if (slotAt(hash, probe).entry === 0) return slotAt(hash, probe);
  }
  return slotAt(hash, <u32>hash % PROBES);
}

// @inline
function sizeOf(text: Text): usize {
  return textStart(text) - text + textLength(text);
}
