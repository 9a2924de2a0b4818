// What the cardinality sketches need of every label.
import { allocate } from "../arena";
import { hashText, isNameLabel, Text } from "../text";
import { avalanche } from "./columns";
import { Batch, Label, labelAt } from "./layout";

@unmanaged
export class HashedLabel {
  name: Text;
  value: Text;
  nameHash: u32;
  valueHash: u32;
}

/** Its `labelCount` labels follow it, and then the next series. */
@unmanaged
export class HashedSeries {
  labelCount: u32;
  /** The address of the `HashedLabel` of `__name__`. */
  metric: usize;
}

const LABEL_SIZE = offsetof<HashedLabel>();
const SERIES_SIZE = offsetof<HashedSeries>();

/** The series `from..to`, one after another. */
export function hashLabels(batch: Batch, from: u32, to: u32): usize {
  let size: usize = 0;
  for (let i = from; i < to; i++) size += SERIES_SIZE + LABEL_SIZE * <usize>batch.seriesAt(i).labelCount;
  const start = allocate(size);
  let at = start;
  let previous: usize = 0;
  let previousCount: u32 = 0;
  for (let i = from; i < to; i++) {
    const series = batch.seriesAt(i);
    const hashed = changetype<HashedSeries>(at);
    const labels = at + SERIES_SIZE;
    hashed.labelCount = series.labelCount;
    at = labels;
    for (let j: u32 = 0; j < hashed.labelCount; j++) {
      const label = labelAt(series.labels, j);
      hashLabel(changetype<HashedLabel>(at), label, j < previousCount ? previous + LABEL_SIZE * <usize>j : 0);
      if (isNameLabel(label.name)) hashed.metric = at;
      at += LABEL_SIZE;
    }
    previous = labels;
    previousCount = hashed.labelCount;
  }
  return start;
}

/** `above` is the label in the same place of the series before, or 0. It often has the same texts. */
// @inline
function hashLabel(hashed: HashedLabel, label: Label, above: usize): void {
  const known = changetype<HashedLabel>(above);
  hashed.name = label.name;
  hashed.value = label.value;
  hashed.nameHash = above !== 0 && known.name === label.name ? known.nameHash : hashOf(label.name);
  hashed.valueHash = above !== 0 && known.value === label.value ? known.valueHash : hashOf(label.value);
}

// @inline
function hashOf(text: Text): u32 {
  return <u32>avalanche(avalanche(hashText(text, 0)));
}
