import { allocate } from "../arena";
import { equalTexts, isNameLabel, Text, textLength } from "../text";
import { addChanged, addSeries, beginDerived, finishDerived } from "./derive";
import { labelPosition, sortLabels } from "./labels";
import { Batch, LABEL_SIZE, Label, labelAt, Series } from "./layout";

/** For each place in a series, the name last seen there and then its rank. */
const PLACE_COUNT: u32 = 64;
const PLACES = memory.data(8 * PLACE_COUNT, 8);

let mergedCount: u32 = 0;

/** Sets `forced`, whose names differ, on every series. An empty value removes a label, but never the metric's name. */
export function forceLabels(source: Batch, forced: usize, count: u32): Batch {
  sortLabels(forced, count);
  memory.fill(PLACES, 0, 8 * PLACE_COUNT);
  const derived = beginDerived(source);
  let merged: usize = 0;
  let room: u32 = 0;
  for (let i: u32 = 0; i < source.seriesCount; i++) {
    const series = source.seriesAt(i);
    if (room < <u32>series.labelCount + count) {
      room = <u32>series.labelCount + count + 1024;
      merged = allocate(<usize>room * LABEL_SIZE);
    }
    if (!merge(series, forced, count, merged)) {
      addSeries(derived, series);
      continue;
    }
    addChanged(derived, series, series.points, merged, mergedCount);
    merged += <usize>mergedCount * LABEL_SIZE;
    room -= mergedCount;
  }
  return finishDerived(derived, source);
}

/** Writes `mergedCount` labels to `out`. Returns whether they differ from those of the series. */
// @inline
function merge(series: Series, forced: usize, count: u32, out: usize): bool {
  const labels = series.labels;
  let next: u32 = 0;
  let to = out;
  let changed = false;
  for (let i: u32 = 0, own = <u32>series.labelCount; i <= own; i++) {
    const label = labelAt(labels, i);
    const rank = i < own ? rankOf(label.name, i, forced, count) : 2 * count;
    for (; next < rank >> 1; next++) {
      if (textLength(labelAt(forced, next).value) === 0) continue;
      to = copyLabel(to, labelAt(forced, next));
      changed = true;
    }
    if (i === own) break;
    const winner = rank & 1 ? labelAt(forced, next++) : label;
    if (winner !== label && textLength(winner.value) === 0) {
      if (isNameLabel(label.name)) to = copyLabel(to, label);
      else changed = true;
      continue;
    }
    if (winner !== label && !equalTexts(winner.value, label.value)) changed = true;
    to = copyLabel(to, winner);
  }
  mergedCount = <u32>((to - out) / LABEL_SIZE);
  return changed;
}

/** Twice the number of forced names that sort before `name`, plus one if it is forced itself. */
// @inline
function rankOf(name: Text, index: u32, forced: usize, count: u32): u32 {
  const place = PLACES + 8 * <usize>(index & (PLACE_COUNT - 1));
  if (load<Text>(place) !== name) {
    const before = labelPosition(forced, count, name);
    store<Text>(place, name);
    store<u32>(place, 2 * before + <u32>(before < count && equalTexts(labelAt(forced, before).name, name)), 4);
  }
  return load<u32>(place, 4);
}

// @inline
function copyLabel(to: usize, label: Label): usize {
  store<u64>(to, load<u64>(changetype<usize>(label)));
  return to + LABEL_SIZE;
}
