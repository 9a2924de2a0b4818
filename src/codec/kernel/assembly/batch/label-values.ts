import { EMPTY_TEXT, equalTexts, Text, textLength } from "../text";
import { addRelabelled, addSeries, beginDerived, finishDerived } from "./derive";
import { labelPosition, labelValue } from "./labels";
import { Batch, labelAt } from "./layout";

/** Returns a text that is not empty and outlives the batch, or `value` itself. It may allocate. */
export declare function mappedValue(value: Text): Text;

/** Passes each value of the label `name` through `mappedValue`, once for each run of series that share it. */
export function mapLabel(source: Batch, name: Text): Batch {
  const derived = beginDerived(source);
  let last = EMPTY_TEXT;
  let mapped = EMPTY_TEXT;
  for (let i: u32 = 0; i < source.seriesCount; i++) {
    const series = source.seriesAt(i);
    const value = labelValue(series, name);
    if (textLength(value) !== 0 && !equalTexts(value, last)) {
      last = value;
      mapped = mappedValue(value);
    }
    if (textLength(value) === 0 || mapped === last) {
      addSeries(derived, series);
      continue;
    }
    addRelabelled(derived, series, series.labels, series.labelCount);
    const labels = derived.seriesAt(i).labels;
    labelAt(labels, labelPosition(labels, series.labelCount, name)).value = mapped;
  }
  return finishDerived(derived, source);
}

/** The first series in which the label `name` is not `value`, or -1. */
export function firstOtherValue(batch: Batch, name: Text, value: Text): i32 {
  for (let i: u32 = 0; i < batch.seriesCount; i++) {
    if (!equalTexts(labelValue(batch.seriesAt(i), name), value)) return <i32>i;
  }
  return -1;
}
