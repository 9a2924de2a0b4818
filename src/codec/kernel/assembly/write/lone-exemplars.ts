// Prometheus sends each exemplar as a series of its own. 2.0 forbids a series with no sample or histogram, so
// those exemplars are written with the first series that has their labels and has one.
import { allocateZeroed } from "../arena";
import { Batch } from "../batch/layout";
import { firstTwins, setWord, wordOf } from "../batch/twins";
import { losses } from "./losses";
import { EXEMPLARS, putPoints } from "./points";

/** For each series the position, plus one, of the next whose exemplars go with it. 0 if the batch has no lone ones. */
let links: usize = 0;
/** For each series, whether its exemplars go with another. */
let joined: usize = 0;

/** Call before a batch is written. Counts the exemplars of 1.0 that have no series to go with. */
export function linkLoneExemplars(batch: Batch): void {
  links = 0;
  if (batch.exemplars === 0) return;
  const firsts = firstTwins(batch);
  // By the first of some twins: the last series of their chain, plus one.
  const ends = allocateZeroed((<usize>batch.seriesCount) << 2);
  links = allocateZeroed((<usize>batch.seriesCount) << 2);
  joined = allocateZeroed((<usize>batch.seriesCount) << 2);
  for (let i: u32 = 0; i < batch.seriesCount; i++) {
    if (batch.seriesAt(i).units > 0 && wordOf(ends, wordOf(firsts, i)) === 0) setWord(ends, wordOf(firsts, i), i + 1);
  }
  for (let i: u32 = 0; i < batch.seriesCount; i++) {
    if (batch.seriesAt(i).units > 0 || batch.seriesAt(i).points.exemplars === 0) continue;
    const end = wordOf(ends, wordOf(firsts, i));
    if (end === 0) {
      if (batch.version === 1) losses.exemplars += batch.seriesAt(i).points.exemplars;
      continue;
    }
    setWord(joined, i, 1);
    setWord(links, end - 1, i + 1);
    setWord(ends, wordOf(firsts, i), i + 1);
  }
}

/** For a series with no sample. One that came as 2.0 and cannot be joined goes on, since some backends take it. */
// @inline
export function isLeftOut(batch: Batch, position: u32): bool {
  return batch.version === 1 || (links !== 0 && wordOf(joined, position) !== 0);
}

/** At least what `putLoneExemplars` writes. */
// @inline
export function loneExemplarsSize(batch: Batch, position: u32): usize {
  let size: usize = 0;
  for (let link = linkOf(position); link !== 0; link = linkOf(link - 1)) size += batch.seriesAt(link - 1).points.size;
  return size;
}

// @inline
export function putLoneExemplars(out: usize, batch: Batch, position: u32): usize {
  let to = out;
  for (let link = linkOf(position); link !== 0; link = linkOf(link - 1)) {
    to = putPoints(to, batch, batch.seriesAt(link - 1).points, EXEMPLARS);
  }
  return to;
}

// @inline
function linkOf(position: u32): u32 {
  return links === 0 ? 0 : wordOf(links, position);
}
