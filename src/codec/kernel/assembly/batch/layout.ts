// The index over a decoded request. Records are never changed once a batch is finished, so batches share them.
import { Text } from "../text";

@unmanaged
export class Label {
  name: Text;
  value: Text;
}

export const LABEL_SIZE = offsetof<Label>();

// @inline
export function labelAt(labels: usize, index: u32): Label {
  return changetype<Label>(labels + <usize>index * LABEL_SIZE);
}

/** Everything in a series but its labels, still in the bytes of the request. */
@unmanaged
export class Points {
  /** What the labels of a verbatim series take in 1.0, where they lie just before `start`. */
  labelsSize: usize;
  /** The end of the `TimeSeries` message. No field before `start` is a point or metadata. */
  start: usize;
  end: usize;
  /** At least what the points take in 1.0, with the labels of exemplars written out. */
  size: u32;
  samples: u32;
  histograms: u32;
  exemplars: u32;
  /** When not 0, `start..plainEnd` holds every point, all of them samples that read the same in both versions. */
  plainEnd: usize;
  /** 2.0: the length of the `Metadata` message, which its content follows; or 0. */
  metadata: Text;
  /** How many start timestamps there are, which only 2.0 can carry. */
  startTimestamps: u32;
  /** The timestamp of the newest sample or histogram, or `NO_TIME`. */
  newest: i64;
}

export const POINTS_SIZE = offsetof<Points>();
export const NO_TIME: i64 = i64.MIN_VALUE;

@unmanaged
export class Series {
  /** Sorted by name, each name once, none empty, `__name__` among them. */
  labels: usize;
  labelCount: u16;
  /** Whether the labels are just as the request has them. */
  verbatim: bool;
  /** Whether a histogram has custom buckets. */
  customBuckets: bool;
  points: Points;

  /** What accounting counts. */
  @inline
  get units(): u32 {
    return this.points.samples + this.points.histograms;
  }
}

export const SERIES_SIZE = offsetof<Series>();

/** What a 1.0 metadata entry says about a metric family. */
@unmanaged
export class Family {
  type: u32;
  name: Text;
  help: Text;
  unit: Text;
}

export const FAMILY_SIZE = offsetof<Family>();

@unmanaged
export class Batch {
  /** 1 or 2: the version in which the points are encoded. */
  version: u32;
  series: usize;
  seriesCount: u32;
  samples: u32;
  histograms: u32;
  exemplars: u32;
  families: usize;
  familyCount: u32;
  /** 2.0: a `Text` for each symbol, 0 for one that is not UTF-8. */
  symbols: usize;
  symbolCount: u32;
  /** Whether it says anything other than the request, or than the batch that it was derived from. */
  changed: bool;
  /** 0, or a batch that it was derived from by a change that cannot have given two series the same labels. */
  distinctAs: usize;

  @inline
  seriesAt(index: u32): Series {
    return changetype<Series>(this.series + <usize>index * SERIES_SIZE);
  }

  @inline
  familyAt(index: u32): Family {
    return changetype<Family>(this.families + <usize>index * FAMILY_SIZE);
  }

  @inline
  symbolAt(reference: u32): Text {
    return load<Text>(this.symbols + ((<usize>reference) << 2));
  }
}

export const BATCH_SIZE: usize = 48;
