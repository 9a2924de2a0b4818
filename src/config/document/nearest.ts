/** The candidate that `word` is most likely a slip for, if any is close. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  const written = fold(word);
  let best: string | undefined;
  let least = Math.max(2, Math.floor(written.length / 3)) + 1;
  for (const candidate of candidates) {
    const known = fold(candidate);
    const contained =
      Math.min(written.length, known.length) >= 4 && (known.includes(written) || written.includes(known));
    const cost = Math.min(distance(written, known), contained ? 2.5 : Number.POSITIVE_INFINITY);
    if (cost < least && cost < known.length) [best, least] = [candidate, cost];
  }
  return best;
}

const fold = (word: string) => word.slice(0, 128).toLowerCase().replace(/[-_ ]/g, "");

/** Levenshtein's. */
function distance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let i = 0; i < from.length; i++) {
    let [diagonal, left] = [i, i + 1];
    row = row.map((above, column) => {
      if (column > 0) left = Math.min(above + 1, left + 1, diagonal + (from[i] === to[column - 1] ? 0 : 1));
      diagonal = above;
      return left;
    });
  }
  return row[to.length] ?? 0;
}
