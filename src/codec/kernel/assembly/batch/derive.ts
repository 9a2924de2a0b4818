// Makes a batch from another: `beginDerived`, then at most one `add…` for each series in order, then `finishDerived`.
// The caller may allocate in between.
import { allocate } from "../arena";
import { copyWide } from "../bytes";
import { BATCH_SIZE, Batch, LABEL_SIZE, Points, SERIES_SIZE, Series } from "./layout";

export function beginDerived(source: Batch): Batch {
  const derived = changetype<Batch>(allocate(BATCH_SIZE));
  memory.copy(changetype<usize>(derived), changetype<usize>(source), BATCH_SIZE);
  derived.series = allocate(<usize>source.seriesCount * SERIES_SIZE);
  derived.seriesCount = 0;
  derived.samples = 0;
  derived.histograms = 0;
  derived.exemplars = 0;
  derived.changed = false;
  derived.distinctAs = 0;
  return derived;
}

// @inline
export function addSeries(derived: Batch, series: Series): void {
  const added = append(derived, series.points);
  added.labels = series.labels;
  added.labelCount = series.labelCount;
  added.verbatim = series.verbatim;
  added.customBuckets = series.customBuckets;
}

/** Copies `labels`, which must be as `Series.labels` says, so they may lie in a scratch area. Their texts may not. */
export function addRelabelled(derived: Batch, series: Series, labels: usize, labelCount: u32): void {
  const size = <usize>labelCount * LABEL_SIZE;
  const copy = allocate(size);
  copyWide(copy, labels, size);
  addChanged(derived, series, series.points, copy, labelCount);
}

/** Copies nothing: `points` and `labels` must last as long as the batch. */
// @inline
export function addChanged(derived: Batch, series: Series, points: Points, labels: usize, labelCount: u32): void {
  const added = append(derived, points);
  added.labels = labels;
  added.labelCount = <u16>labelCount;
  added.verbatim = false;
  added.customBuckets = series.customBuckets;
  derived.changed = true;
}

/** Returns `source` itself if nothing changed, which lets a request go on as the bytes that came in. */
export function finishDerived(derived: Batch, source: Batch): Batch {
  return derived.changed || derived.seriesCount !== source.seriesCount ? derived : source;
}

// @inline
export function append(batch: Batch, points: Points): Series {
  const series = batch.seriesAt(batch.seriesCount++);
  series.points = points;
  batch.samples += points.samples;
  batch.histograms += points.histograms;
  batch.exemplars += points.exemplars;
  return series;
}
