// What the rules made of the last series. The next one mostly has the same names, and the same values wherever a rule
// looked. The rules would then take the same steps, so its other values are just put in their places.
import { LABEL_SIZE, labelAt, Series } from "../batch/layout";
import { equalTexts, Text } from "../text";
import { consulted, copyLabels } from "./working-labels";

/** One bit of `consulted` each. */
const MOST_LABELS: u32 = 64;
const REMOVED: u32 = 0xff;

/** The labels that the rules left, sorted. */
export const RESULT = memory.data(<i32>(<usize>MOST_LABELS * LABEL_SIZE), 16);
export let resultCount: u32 = 0;
/** For each label of the series, its place in `RESULT`. */
const PLACES = memory.data(<i32>MOST_LABELS);
let input: usize = 0;
let inputCount: u32 = 0;
let lookedAt: u64 = 0;

/**
 * Whether every series has lost the same labels, and gained labels of the same names. Each can then be told from its
 * result, so no two have been made one.
 */
export let isReversible = true;
/** Of the first series: the labels that it lost, and with no value the names that it gained. */
const CHANGES = memory.data(<i32>(2 * <usize>MOST_LABELS * LABEL_SIZE), 16);
let changeCount: u32 = 0;
let hasChanges = false;

export function forgetPrecedents(): void {
  inputCount = 0;
  isReversible = true;
  hasChanges = false;
}

/** If true, `RESULT` is now that of `series`. If false, run the rules and call `setPrecedent`. */
// @inline
export function followsPrecedent(series: Series): bool {
  const count = inputCount;
  if (<u32>series.labelCount !== count) return false;
  const labels = series.labels;
  const before = input;
  for (let i: u32 = 0; i < count; i++) {
    const label = labelAt(labels, i);
    const old = labelAt(before, i);
    if (load<u64>(changetype<usize>(label)) === load<u64>(changetype<usize>(old))) continue;
    if (label.name !== old.name || ((lookedAt >> <u64>i) & 1) !== 0) return false;
    const place = <u32>load<u8>(PLACES + <usize>i);
    if (place !== REMOVED) labelAt(RESULT, place).value = label.value;
    else if (isReversible) isReversible = equalTexts(label.value, old.value);
  }
  input = labels;
  return true;
}

/** For a series that the rules have dropped, after which `RESULT` says nothing. */
export function clearPrecedent(): void {
  inputCount = 0;
}

/** `result` is sorted. */
export function setPrecedent(series: Series, result: usize, count: u32): void {
  input = series.labels;
  inputCount = <u32>series.labelCount;
  if (max(inputCount, count) > MOST_LABELS) {
    inputCount = 0;
    isReversible = false;
    return;
  }
  lookedAt = consulted;
  resultCount = count;
  copyLabels(RESULT, result, count);
  let changes: u32 = 0;
  let next: u32 = 0;
  for (let place: u32 = 0; place < count; place++) {
    const label = load<u64>(changetype<usize>(labelAt(result, place)));
    let from = next;
    while (from < inputCount && load<u64>(changetype<usize>(labelAt(input, from))) !== label) from++;
    if (from === inputCount) {
      noteChange(changes++, <Text>label, 0);
      continue;
    }
    while (next < from) noteRemoved(changes++, next++);
    store<u8>(PLACES + <usize>next, place);
    next++;
  }
  while (next < inputCount) noteRemoved(changes++, next++);
  if (hasChanges && changes !== changeCount) isReversible = false;
  if (!hasChanges) changeCount = changes;
  hasChanges = true;
}

function noteRemoved(change: u32, index: u32): void {
  store<u8>(PLACES + <usize>index, REMOVED);
  noteChange(change, labelAt(input, index).name, labelAt(input, index).value);
}

/** The order of a series' changes depends on its other labels, so each is looked for among all of the first series'. */
function noteChange(change: u32, name: Text, value: Text): void {
  if (!hasChanges) {
    labelAt(CHANGES, change).name = name;
    labelAt(CHANGES, change).value = value;
  } else if (isReversible) isReversible = isKnownChange(name, value);
}

function isKnownChange(name: Text, value: Text): bool {
  for (let i: u32 = 0; i < changeCount; i++) {
    const known = labelAt(CHANGES, i);
    if ((known.value === 0) === (value === 0) && equalTexts(known.name, name)) return equalTexts(known.value, value);
  }
  return false;
}
