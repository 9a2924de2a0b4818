// What JavaScript asks about every series at once.
import { allocate } from "../arena";
import { EMPTY_TEXT, equalTexts, hashText, Text } from "../text";
import { labelValue } from "./labels";
import { Batch, labelAt, NO_TIME } from "./layout";

/** For each place in a series, the label last hashed there and then its hash. */
const PLACE_COUNT: u32 = 64;
const PLACES = memory.data(16 * PLACE_COUNT, 16);

/** 64 bits for each series: a mix of the sum of its labels' hashes. They decide what is stored where, and never change. */
export function hashSeries(batch: Batch): usize {
  const hashes = allocate((<usize>batch.seriesCount) << 3);
  memory.fill(PLACES, 0, 16 * PLACE_COUNT);
  for (let i: u32 = 0; i < batch.seriesCount; i++) {
    const labels = batch.seriesAt(i).labels;
    let hash: u64 = 0;
    for (let j: u32 = 0, count = <u32>batch.seriesAt(i).labelCount; j < count; j++) {
      const label = load<u64>(changetype<usize>(labelAt(labels, j)));
      const place = PLACES + 16 * <usize>(j & (PLACE_COUNT - 1));
      if (load<u64>(place) !== label) {
        store<u64>(place, label);
        store<u64>(place, avalanche(hashText(<Text>(label >> 32), hashText(<Text>label, 0))), 8);
      }
      hash += load<u64>(place, 8);
    }
    store<u64>(hashes + ((<usize>i) << 3), avalanche(hash));
  }
  return hashes;
}

// @inline
export function avalanche(hash: u64): u64 {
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
