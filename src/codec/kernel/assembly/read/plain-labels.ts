// Reads labels as real senders write them, and gives up on anything else. Most labels are those that the series before
// had in the same place. Such a label is not checked again and keeps its addresses, by which later stages know it too.
import { Batch, LABEL_SIZE } from "../batch/layout";
import { commonPrefix, copyWide, differences, highBits } from "../bytes";
import { LABEL_NAME, LABEL_VALUE, LABELS } from "../fields";
import { compareTexts, EMPTY_TEXT, equalTexts, Text, textLength } from "../text";
import { isUtf8 } from "../utf8";
import { labelSize } from "../write/put";

/** The label in one place of the series last read. */
@unmanaged
class Place {
  name: Text;
  value: Text;
  /** Of its field in 1.0, or of its two references in 2.0. */
  width: usize;
  /** Of a label of 2.0: what it takes in 1.0. */
  size: usize;
}

const PLACE_SIZE: usize = 16;
const PLACE_COUNT: usize = 64;
/** A run looks at one place past its end. */
const PLACES = memory.data(<i32>((PLACE_COUNT + 1) * PLACE_SIZE), 16);
/** The same labels as `Series.labels` has them. Only those that differ are written, and all are then copied at once. */
const INDEX = memory.data(<i32>(PLACE_COUNT * LABEL_SIZE), 16);

/** The bytes of the labels that `PLACES` describes. */
let lastStart: usize = 0;
let lastEnd: usize = 0;

/** Of the series last read. */
export let plainCount: u32 = 0;
export let plainSize: u64 = 0;

/** Returns 0, as a reader that gives up does. */
export function forgetPlaces(): usize {
  lastStart = 0;
  lastEnd = 0;
  return 0;
}

/** Reads the labels that a series starts with. Returns the address after them, or 0. */
export function readPlainLabels(batch: Batch, start: usize, end: usize, labels: usize): usize {
  if (batch.version === 1) return readPlaces(batch, start, end, labels, true);
  const pack = start < end && <u32>load<u8>(start) === LABELS ? contentOf(start) : 0;
  if (pack === 0 || pack + textLength(start + 1) > end) return 0;
  return readPlaces(batch, pack, pack + textLength(start + 1), labels, false);
}

/** Takes turns between a run of labels with the same bytes as last time, and one label that differs. */
// @inline
function readPlaces(batch: Batch, start: usize, end: usize, labels: usize, isVersion1: bool): usize {
  let at = start;
  let old = lastStart;
  let index: usize = 0;
  let size: u64 = 0;
  let isRenamed = false;
  while (at < end) {
    const most = min(end - at, lastEnd - old);
    let same = min(commonPrefix(at, old, most), most);
    if (isRenamed && placeAt(index).width - 1 < same && !isInOrder(index)) return forgetPlaces();
    for (let width = placeAt(index).width; width - 1 < same; width = placeAt(++index).width) {
      if (!isVersion1) size += <u64>placeAt(index).size;
      same -= width;
      at += width;
      old += width;
      isRenamed = false;
    }
    if (at === end || (isVersion1 && <u32>load<u8>(at) !== LABELS)) break;
    if (index === PLACE_COUNT) return forgetPlaces();
    const place = placeAt(index);
    if (old < lastEnd) old += place.width;
    else place.name = 0;
    const oldName = place.name;
    if (!isVersion1) {
      if (!learnReferences(batch, place, at, end)) return forgetPlaces();
    } else if (!learnValue(place, at, end) && !learnLabel(place, at, end)) return forgetPlaces();
    if ((isRenamed || place.name !== oldName) && !isInOrder(index)) return forgetPlaces();
    isRenamed = place.name !== oldName;
    store<Text>(INDEX + index * LABEL_SIZE, place.name);
    store<Text>(INDEX + index++ * LABEL_SIZE, place.value, 4);
    if (!isVersion1) size += <u64>place.size;
    at += place.width;
  }
  lastStart = start;
  lastEnd = at;
  plainCount = <u32>index;
  plainSize = isVersion1 ? <u64>(at - start) : size;
  copyWide(labels, INDEX, index * LABEL_SIZE);
  return at;
}

// @inline
function placeAt(index: usize): Place {
  return changetype<Place>(PLACES + index * PLACE_SIZE);
}

function isInOrder(index: usize): bool {
  return compareTexts(index === 0 ? EMPTY_TEXT : placeAt(index - 1).name, placeAt(index).name) < 0;
}

/** The common change: the same short name, with another ASCII value of up to 64 bytes. */
// @inline
function learnValue(place: Place, field: usize, end: usize): bool {
  const name = place.name;
  if (name === 0) return false;
  // The name with its tag and length, and the tag of the value.
  const kept = <usize>load<u8>(name) + 3;
  const value = field + 2 + kept;
  const length = <usize>load<u8>(value);
  const width = kept + length + 3;
  if (<usize>ctz(differences(field + 2, name - 1)) < kept) return false;
  if (<usize>ctz(<u64>highBits(value + 1) | ((<u64>highBits(value + 33)) << 32)) < length) return false;
  if (length === 0 || <usize>load<u8>(field, 1) !== width - 2 || field + width > end) return false;
  place.value = value;
  place.width = width;
  return true;
}

/** Takes a name and then a value, neither of them empty, with no length longer than it need be. */
function learnLabel(place: Place, field: usize, end: usize): bool {
  const content = contentOf(field);
  if (content === 0 || <u32>load<u8>(content) !== LABEL_NAME) return false;
  const after = content + textLength(field + 1);
  const name = content + 1;
  const value = name + <usize>load<u8>(name) + 2;
  if (after > end || load<i8>(name) <= 0 || <u32>load<u8>(value - 1) !== LABEL_VALUE) return false;
  const valueStart = contentOf(value - 1);
  if (valueStart === 0 || valueStart + textLength(value) !== after || !isUtf8(valueStart, after)) return false;
  if (place.name === 0 || !equalTexts(name, place.name)) {
    if (!isUtf8(name + 1, value - 1)) return false;
    place.name = name;
  }
  place.value = value;
  place.width = after - field;
  return true;
}

/** Where the content of a field starts, if it has some and under 16 KiB; or 0. */
// @inline
function contentOf(field: usize): usize {
  const first = <i32>load<i8>(field, 1);
  return first > 0 ? field + 2 : first < 0 && load<i8>(field, 2) > 0 ? field + 3 : 0;
}

function learnReferences(batch: Batch, place: Place, at: usize, end: usize): bool {
  const bytes = load<u64>(at);
  const nameWidth = referenceWidth(<u32>bytes);
  const rest = <u32>(bytes >> (8 * <u64>nameWidth));
  const name = symbolOf(batch, <u32>bytes);
  const value = symbolOf(batch, rest);
  if (name === 0 || value === 0 || textLength(value) === 0) return false;
  place.name = name;
  place.value = value;
  place.width = nameWidth + referenceWidth(rest);
  place.size = labelSize(name, value);
  return at + place.width <= end;
}

// @inline
function referenceWidth(bytes: u32): usize {
  return <usize>(ctz(~bytes & 0x80808080) >> 3) + 1;
}

/** 0 also for a reference that takes more than four bytes. */
// @inline
function symbolOf(batch: Batch, bytes: u32): Text {
  const ends = ~bytes & 0x80808080;
  const own = bytes & (ends ^ (ends - 1));
  const reference = (own & 0x7f) | ((own >> 1) & 0x3f80) | ((own >> 2) & 0x1fc000) | ((own >> 3) & 0x1fe00000);
  return ends !== 0 && reference < batch.symbolCount ? batch.symbolAt(reference) : 0;
}
