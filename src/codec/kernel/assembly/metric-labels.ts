// Puts a metric's labels in order as they are copied. telemeter-client appends its own, and a series whose labels are
// sorted takes the quick way through the reader and the writer of remote write. Those still check and mend everything.
import { copyWide } from "./bytes";
import { LABEL_NAME, LABEL_VALUE, LABELS } from "./fields";

const MOST: usize = 64;

/** The first eight bytes of a label's name as a number, and where its field starts. */
@unmanaged
class Entry {
  key: u64;
  field: usize;
}

const ENTRY_SIZE: usize = 16;
const ENTRIES = memory.data(<i32>(MOST * ENTRY_SIZE), 16);
let entriesEnd = ENTRIES;

/** What `putSortedLabels` will write. */
export let sortedSize: usize = 0;

/** Sorts the short labels with which a metric begins, but for empty ones. Returns the address after them. */
// @inline
export function sortShortLabels(start: usize, end: usize): usize {
  let at = start;
  let top = ENTRIES;
  let total: usize = 0;
  while (at < end && top < ENTRIES + MOST * ENTRY_SIZE) {
    const head = load<u32>(at);
    const size = <usize>((head >> 8) & 0xff) + 2;
    const nameLength = <usize>(head >> 24);
    const valueLength = size - nameLength - 6;
    if ((head & 0x80ff80ff) !== (LABELS | (LABEL_NAME << 16)) || at + size > end || <isize>valueLength < 0) break;
    if (<usize>load<u16>(at + nameLength, 4) !== (LABEL_VALUE | (valueLength << 8))) break;
    if (valueLength > 0) {
      insert(top, keyOf(at + 4, nameLength), at);
      top += ENTRY_SIZE;
      total += size;
    }
    at += size;
  }
  entriesEnd = top;
  sortedSize = total;
  return at;
}

// @inline
export function putSortedLabels(to: usize): usize {
  let out = to;
  for (let entry = ENTRIES; entry < entriesEnd; entry += ENTRY_SIZE) {
    const field = changetype<Entry>(entry).field;
    out = copyWide(out, field, <usize>load<u8>(field, 1) + 2);
  }
  return out;
}

// @inline
function keyOf(name: usize, length: usize): u64 {
  const first = bswap<u64>(load<u64>(name));
  return length < 8 ? first & ~(u64.MAX_VALUE >> ((<u64>length) << 3)) : first;
}

// @inline
function insert(top: usize, key: u64, field: usize): void {
  let place = top;
  for (; place > ENTRIES && changetype<Entry>(place - ENTRY_SIZE).key > key; place -= ENTRY_SIZE) {
    changetype<Entry>(place).key = changetype<Entry>(place - ENTRY_SIZE).key;
    changetype<Entry>(place).field = changetype<Entry>(place - ENTRY_SIZE).field;
  }
  changetype<Entry>(place).key = key;
  changetype<Entry>(place).field = field;
}
