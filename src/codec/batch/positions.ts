import type { Batch } from "./batch.ts";
import { BATCH, elementOf, fieldOf, POINTS, SERIES } from "./layout.ts";

/**
 * For each series of `before`, its position in a batch derived from it, or -1. Deriving keeps the order of series, and
 * a series goes on sharing either its points or its labels.
 */
export function movesBetween(before: Batch, after: Batch): Int32Array {
  const moved = new Int32Array(before.counts.series).fill(-1);
  for (let from = 0, to = 0; from < moved.length && to < after.counts.series; from++) {
    const shares = (field: number) => seriesField(before, from, field) === seriesField(after, to, field);
    if (shares(SERIES.points) || shares(SERIES.labels)) moved[from] = to++;
  }
  return moved;
}

function seriesField({ address }: Batch, series: number, field: number): number {
  return fieldOf(elementOf(fieldOf(address, BATCH.series), SERIES, series), field);
}

/** The timestamp of a series' newest sample or histogram. Far below zero if it has none. */
export function newestOf(batch: Batch, series: number): number {
  const newest = seriesField(batch, series, SERIES.points) + POINTS.newest;
  return (fieldOf(newest, 4) | 0) * 2 ** 32 + fieldOf(newest, 0);
}
