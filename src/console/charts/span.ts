import type { HistoryPoint } from "../../client/index.ts";

const SHORTER_SPANS_MINUTES = [5, 10, 15, 30];

export interface Span {
  /** The time of the first point to chart. */
  from: number;
  /** Completes "over the last ...". */
  words: string;
}

/** The last hour, unless all traffic is more recent: a new relay's would otherwise be a sliver at the right edge. */
export function spanOf(points: HistoryPoint[]): Span {
  const last = Math.max(...points.map(({ at }) => at));
  const active = points.filter(({ accepted, delivered, waiting }) => accepted + delivered + waiting > 0);
  const first = Math.min(...active.map(({ at }) => at));
  const minutes = active.length > 0 && SHORTER_SPANS_MINUTES.find((each) => last - each * 60_000 < first);
  return minutes ? { from: last - minutes * 60_000, words: `${minutes} minutes` } : { from: 0, words: "hour" };
}
