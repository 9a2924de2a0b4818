// What JavaScript asks about every series at once.
import { allocate } from "../arena";
import { EMPTY_TEXT, equalTexts, hashText, Text } from "../text";
import { labelValue } from "./labels";
import { Batch, labelAt, NO_TIME } from "./layout";

/** 64 bits for each series. They decide what is stored where, so they must never change. */
export function hashSeries(batch: Batch): usize {
  const hashes = allocate((<usize>batch.seriesCount) << 3);
  for (let i: u32 = 0; i < batch.seriesCount; i++) {
    const series = batch.seriesAt(i);
    let hash: u64 = 0;
    // A sum, so that the processor can work on several labels at once.
    for (let j: u32 = 0; j < <u32>series.labelCount; j++) {
      const label = labelAt(series.labels, j);
      hash += avalanche(hashText(label.value, hashText(label.name, 0)));
    }
    store<u64>(hashes + ((<usize>i) << 3), avalanche(hash));
  }
  return hashes;
}

// @inline
function avalanche(hash: u64): u64 {
  const product = (hash ^ (hash >> 32)) * 0xd6e8feb86659fd93;
  return product ^ (product >> 32);
}

/** The text of one label in each series. Neighbours with the same value get the same address. */
export function labelColumn(batch: Batch, name: Text): usize {
  const column = allocate((<usize>batch.seriesCount) << 2);
  let last = EMPTY_TEXT;
  for (let i: u32 = 0; i < batch.seriesCount; i++) {
    const value = labelValue(batch.seriesAt(i), name);
    if (!equalTexts(value, last)) last = value;
    store<Text>(column + ((<usize>i) << 2), last);
  }
  return column;
}

/** Only meaningful for a batch that has a sample or a histogram. */
export function newestMs(batch: Batch): f64 {
  let newest = NO_TIME;
  for (let i: u32 = 0; i < batch.seriesCount; i++) newest = max(newest, batch.seriesAt(i).points.newest);
  return <f64>newest;
}
