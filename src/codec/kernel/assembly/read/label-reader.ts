import { Batch } from "../batch/layout";
import { LABEL_FIELDS, LABEL_NAME, LABEL_VALUE, LABELS, V2_REFERENCE } from "../fields";
import { NUMBERS_SIZE, Numbers, READER_SIZE, Reader } from "../protobuf";
import { EMPTY_TEXT, Text } from "../text";
import { Flaw, noteFlaw } from "./refusal";

const fields = changetype<Reader>(memory.data(READER_SIZE, 8));
const label = changetype<Reader>(memory.data(READER_SIZE, 8));
const references = changetype<Numbers>(memory.data(NUMBERS_SIZE, 8));

/** Walks the labels of a series or an exemplar in either version, however they are laid out. */
@unmanaged
class LabelReader {
  batch: Batch;
  count: u32;
  name: Text;
  value: Text;

  open(batch: Batch, start: usize, end: usize): void {
    this.batch = batch;
    this.count = 0;
    if (batch.version === 1) fields.open(start, end);
    else references.open(start, end, V2_REFERENCE);
  }

  next(): bool {
    const found = this.batch.version === 1 ? this.nextLabel() : this.nextPair();
    if (found) this.count++;
    return found;
  }

  private nextLabel(): bool {
    do {
      if (!fields.next()) return false;
    } while (fields.tag !== LABELS);
    this.name = EMPTY_TEXT;
    this.value = EMPTY_TEXT;
    label.enter(fields);
    while (label.next()) {
      if (label.tag === LABEL_NAME) this.name = label.text;
      else if (label.tag === LABEL_VALUE) this.value = label.text;
      else label.skipUnknown(LABEL_FIELDS);
    }
    return true;
  }

  private nextPair(): bool {
    if (!references.next()) return false;
    this.name = resolve(this.batch, references.value);
    if (!references.next()) {
      noteFlaw(Flaw.OddReferences, 2 * this.count + 1);
      return false;
    }
    this.value = resolve(this.batch, references.value);
    return true;
  }
}

export const labelReader = changetype<LabelReader>(memory.data(16, 4));

/** The symbol, or the empty text after noting why there is none. */
export function resolve(batch: Batch, reference: u64): Text {
  if (reference >= <u64>batch.symbolCount) {
    noteFlaw(Flaw.ReferenceOutOfRange, <u32>min(reference, <u64>u32.MAX_VALUE));
    return EMPTY_TEXT;
  }
  const symbol = batch.symbolAt(<u32>reference);
  if (symbol !== 0) return symbol;
  noteFlaw(Flaw.NotUtf8);
  return EMPTY_TEXT;
}
