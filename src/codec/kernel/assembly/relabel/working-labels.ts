// The labels of the one series that is going through the rules. They are in the order in which Prometheus's labelmap
// visits them: first those that no rule has set, sorted, then the others as they were set.
import { allocate } from "../arena";
import { setLabel } from "../batch/labels";
import { LABEL_SIZE, labelAt } from "../batch/layout";
import { EMPTY_TEXT, equalTexts, Text, textLength } from "../text";

/** The series' own labels until the first change, and from then on `scratch`. */
export let labels: usize = 0;
export let labelCount: u32 = 0;
let sortedCount: u32 = 0;
let scratch: usize = 0;
let capacity: u32 = 0;
let own: usize = 0;
let ownCount: u32 = 0;
/** A bit for each of the series' own labels, of the first 64, that a rule has read or replaced. */
export let consulted: u64 = 0;

export function reserveLabels(maxLabels: u32): void {
  capacity = maxLabels;
  scratch = allocate(<usize>maxLabels * LABEL_SIZE);
}

// @inline
export function startFrom(sorted: usize, count: u32): void {
  labels = sorted;
  labelCount = count;
  sortedCount = count;
  own = sorted;
  ownCount = count;
  consulted = 0;
}

/** Notes the series' own label of this name, if there is one. */
export function consult(name: Text): void {
  let index: u32 = 0;
  while (index < ownCount && !equalTexts(labelAt(own, index).name, name)) index++;
  if (index < ownCount) consulted |= (<u64>1) << (<u64>index);
}

// @inline
export function isTouched(): bool {
  return labels === scratch;
}

/** `labelCount` if there is no such label. */
// @inline
function indexOf(name: Text): u32 {
  const length = textLength(name);
  let index: u32 = 0;
  for (; index < labelCount; index++) {
    const candidate = labelAt(labels, index).name;
    if (textLength(candidate) === length && equalTexts(candidate, name)) break;
  }
  if (index === labelCount) return index;
  if (isTouched()) consult(labelAt(labels, index).name);
  else consulted |= (<u64>1) << (<u64>index);
  return index;
}

export function currentValue(name: Text): Text {
  const index = indexOf(name);
  return index < labelCount ? labelAt(labels, index).value : EMPTY_TEXT;
}

/** An empty value removes the label. False if there is no room for another. */
export function set(name: Text, value: Text): bool {
  const index = indexOf(name);
  const isEmpty = textLength(value) === 0;
  if (index < sortedCount || (isEmpty && index < labelCount)) {
    removeAt(index);
  } else if (index < labelCount) {
    labelAt(labels, index).value = value;
    return true;
  }
  if (isEmpty) return true;
  if (labelCount === capacity) return false;
  if (!isTouched()) moveToScratch(labelCount);
  // It may be one that an earlier rule removed, and must not be taken for that one.
  consult(name);
  const added = labelAt(labels, labelCount++);
  added.name = name;
  added.value = value;
  return true;
}

export function removeAt(index: u32): void {
  const from = labels;
  if (!isTouched()) moveToScratch(index);
  labelCount--;
  if (index < sortedCount) sortedCount--;
  copyLabels(scratch + <usize>index * LABEL_SIZE, from + <usize>(index + 1) * LABEL_SIZE, labelCount - index);
}

function moveToScratch(count: u32): void {
  copyLabels(scratch, labels, count);
  labels = scratch;
}

// @inline
export function copyLabels(to: usize, from: usize, count: u32): void {
  for (let at: usize = 0; at < <usize>count * LABEL_SIZE; at += LABEL_SIZE) store<u64>(to + at, load<u64>(from + at));
}

// @inline
export function sort(): void {
  for (; sortedCount < labelCount; sortedCount++) {
    const added = labelAt(labels, sortedCount);
    setLabel(labels, sortedCount, added.name, added.value);
  }
}

export function equalsLabels(others: usize, count: u32): bool {
  if (count !== labelCount) return false;
  for (let i: u32 = 0; i < count; i++) {
    const mine = labelAt(labels, i);
    const other = labelAt(others, i);
    if (!equalTexts(mine.name, other.name) || !equalTexts(mine.value, other.value)) return false;
  }
  return true;
}
