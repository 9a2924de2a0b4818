import { allocate } from "../arena";
import { compareTexts, equalTexts, isNameLabel, textLength } from "../text";
import { addSeries, append, beginDerived, finishDerived } from "./derive";
import { sortLabels } from "./labels";
import { Batch, LABEL_SIZE, labelAt, Series } from "./layout";

let mergedCount: u32 = 0;

/** Sets `forced`, whose names differ, on every series. An empty value removes a label, but never the metric's name. */
export function forceLabels(source: Batch, forced: usize, count: u32): Batch {
  sortLabels(forced, count);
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
    const added = append(derived, series.points);
    added.labels = merged;
    added.labelCount = <u16>mergedCount;
    added.verbatim = false;
    added.customBuckets = series.customBuckets;
    derived.changed = true;
    merged += <usize>mergedCount * LABEL_SIZE;
    room -= mergedCount;
  }
  return finishDerived(derived, source);
}

/** Writes `mergedCount` labels to `out`. Returns whether they differ from those of the series. */
// @inline
function merge(series: Series, forced: usize, count: u32, out: usize): bool {
  const end = series.labels + <usize>series.labelCount * LABEL_SIZE;
  let own = series.labels;
  let to = out;
  let changed = false;
  for (let i: u32 = 0; i < count; i++) {
    const label = labelAt(forced, i);
    const removes = textLength(label.value) === 0;
    if (removes && isNameLabel(label.name)) continue;
    let order = 1;
    while (own < end) {
      order = compareTexts(labelAt(own, 0).name, label.name);
      if (order >= 0) break;
      to = copyLabel(to, own);
      own += LABEL_SIZE;
    }
    if (order === 0 ? !equalTexts(labelAt(own, 0).value, label.value) : !removes) changed = true;
    if (order === 0) own += LABEL_SIZE;
    if (!removes) to = copyLabel(to, changetype<usize>(label));
  }
  for (; own < end; own += LABEL_SIZE) to = copyLabel(to, own);
  mergedCount = <u32>((to - out) / LABEL_SIZE);
  return changed;
}

// @inline
function copyLabel(to: usize, from: usize): usize {
  store<u64>(to, load<u64>(from));
  return to + LABEL_SIZE;
}
