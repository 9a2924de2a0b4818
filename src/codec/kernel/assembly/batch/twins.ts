// Twins are series of one batch with the same labels.
import { allocate, allocateZeroed, arenaTop, setArenaTop } from "../arena";
import { compareTexts } from "../text";
import { hashSeries } from "./columns";
import { Batch, labelAt, Series } from "./layout";

/** A series whose hash collides more often counts as having no twin, which keeps crafted input from costing time. */
const MAX_PROBES = 64;

/** Of the batch last given to `firstTwins`: how many of its series have an earlier twin. */
export let twinCount: u32 = 0;

/** A word for each series: the position of the first series with its labels. */
export function firstTwins(batch: Batch): usize {
  const firsts = allocate((<usize>batch.seriesCount) << 2);
  const mark = arenaTop();
  const hashes = hashSeries(batch);
  const mask = u32.MAX_VALUE >> clz<u32>(2 * batch.seriesCount + 1);
  // A position plus one, or 0 for a free slot.
  const slots = allocateZeroed((<usize>mask + 1) << 2);
  twinCount = 0;
  for (let i: u32 = 0; i < batch.seriesCount; i++) {
    const hash = load<u64>(hashes + ((<usize>i) << 3));
    let first = i;
    for (let probe = 1, index = <u32>hash; probe <= MAX_PROBES; index += probe++) {
      const taken = wordOf(slots, index & mask);
      if (taken === 0) {
        setWord(slots, index & mask, i + 1);
        break;
      }
      if (load<u64>(hashes + ((<usize>(taken - 1)) << 3)) !== hash) continue;
      if (compareLabels(batch.seriesAt(taken - 1), batch.seriesAt(i)) !== 0) continue;
      first = taken - 1;
      twinCount++;
      break;
    }
    setWord(firsts, i, first);
  }
  setArenaTop(mark);
  return firsts;
}

/** Negative, zero or positive, by the first name or value that differs. */
export function compareLabels(a: Series, b: Series): i32 {
  for (let i: u32 = 0, count = min(<u32>a.labelCount, <u32>b.labelCount); i < count; i++) {
    let order = compareTexts(labelAt(a.labels, i).name, labelAt(b.labels, i).name);
    if (order === 0) order = compareTexts(labelAt(a.labels, i).value, labelAt(b.labels, i).value);
    if (order !== 0) return order;
  }
  return <i32>a.labelCount - <i32>b.labelCount;
}

// @inline
export function wordOf(words: usize, index: u32): u32 {
  return load<u32>(words + ((<usize>index) << 2));
}

// @inline
export function setWord(words: usize, index: u32, value: u32): void {
  store<u32>(words + ((<usize>index) << 2), value);
}
