// Series collide when they had different labels, and a change has given them the same ones.
import { allocate } from "../arena";
import { Batch, Series } from "./layout";
import { compareLabels, firstTwins, setWord, twinCount, wordOf } from "./twins";

/**
 * `after` was derived from `before` by changing labels and dropping series. Returns 0 if no two of its series have the
 * same labels. Otherwise two words for each of them: its position in `before`, and that of the series that is to be
 * sent in its place, which is the same for one that is sent itself.
 */
export function findCollisions(before: Batch, after: Batch): usize {
  if (after.distinctAs === changetype<usize>(before)) return 0;
  const firsts = firstTwins(after);
  if (twinCount === 0) return 0;
  const found = allocate((<usize>after.seriesCount) << 3);
  for (let i: u32 = 0, origin: u32 = 0; i < after.seriesCount; i++, origin++) {
    // A series keeps its points through every change of its labels.
    while (origin < before.seriesCount && before.seriesAt(origin).points !== after.seriesAt(i).points) origin++;
    if (origin === before.seriesCount) unreachable();
    setWord(found, 2 * i, origin);
    const best = 2 * wordOf(firsts, i) + 1;
    if (wordOf(firsts, i) === i || outranks(before.seriesAt(origin), before.seriesAt(wordOf(found, best)))) {
      setWord(found, best, origin);
    }
  }
  // Backwards, since the first of some twins holds their winner until its own turn.
  for (let i = <i32>after.seriesCount - 1; i >= 0; i--) {
    const origin = wordOf(found, 2 * i);
    const winner = wordOf(found, 2 * wordOf(firsts, i) + 1);
    const isRepeat = compareLabels(before.seriesAt(origin), before.seriesAt(winner)) === 0;
    setWord(found, 2 * i + 1, isRepeat ? origin : winner);
  }
  return found;
}

/** By labels and not by position, so that the same series wins in every request. Exemplars alone lose to samples. */
function outranks(a: Series, b: Series): bool {
  return a.units > 0 === b.units > 0 ? compareLabels(a, b) < 0 : a.units > 0;
}
