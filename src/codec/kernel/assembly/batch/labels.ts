import { compareTexts, EMPTY_TEXT, equalTexts, isNameLabel, Text } from "../text";
import { LABEL_SIZE, labelAt, Series } from "./layout";

/** The value of a label, or the empty text. */
export function labelValue(series: Series, name: Text): Text {
  for (let i: u32 = 0; i < <u32>series.labelCount; i++) {
    const label = labelAt(series.labels, i);
    if (equalTexts(label.name, name)) return label.value;
  }
  return EMPTY_TEXT;
}

/** The value of `__name__`, or 0. */
// @inline
export function metricName(labels: usize, count: u32): Text {
  let name: Text = 0;
  for (let i: u32 = 0; i < count && name === 0; i++) {
    if (isNameLabel(labelAt(labels, i).name)) name = labelAt(labels, i).value;
  }
  return name;
}

/** In sorted labels, the position of the first whose name is not below `name`. */
export function labelPosition(labels: usize, count: u32, name: Text): u32 {
  let low: u32 = 0;
  let high = count;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (compareTexts(labelAt(labels, middle).name, name) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Sets a label among sorted labels that have room for one more. Returns their new count. */
export function setLabel(labels: usize, count: u32, name: Text, value: Text): u32 {
  const position = labelPosition(labels, count, name);
  const label = labelAt(labels, position);
  const present = position < count && equalTexts(label.name, name);
  if (!present) {
    const first = changetype<usize>(label);
    for (let at = labels + <usize>count * LABEL_SIZE; at > first; at -= LABEL_SIZE) {
      store<u64>(at, load<u64>(at - LABEL_SIZE));
    }
    label.name = name;
  }
  label.value = value;
  return present ? count : count + 1;
}

/** Sorts labels by name. Returns a name that is repeated, leaving the labels in disorder, or 0. */
export function sortLabels(labels: usize, count: u32): Text {
  for (let sorted: u32 = 1; sorted < count; sorted++) {
    const name = labelAt(labels, sorted).name;
    if (setLabel(labels, sorted, name, labelAt(labels, sorted).value) === sorted) return name;
  }
  return 0;
}
