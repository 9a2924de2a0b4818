import type { Batch } from "../batch/batch.ts";
import { fieldOf } from "../batch/layout.ts";
import { Grouping } from "../generated/kernel.ts";
import { kernelExports } from "../kernel/instance.ts";
import { copyIn, copyOut, copyWordsIn, inKernelScope, writeText } from "../kernel/memory.ts";
import { blockOf, compressInKernel } from "../snappy/block.ts";

const kernel = kernelExports<{
  groupSeries(batch: number, names: number, count: number, keeps: boolean): number;
  markSeries(source: number, part: number, marks: number, mark: number): number;
}>();

/**
 * A batch's samples, and the groups that its series fall into. These bytes are stored, so their form never changes.
 * A record is a 64-bit hash and two words. Each part starts its own buffer.
 */
export type Grouped = [
  /** A record for each series that has float samples: its group's position, and how many they are. */
  series: Uint8Array,
  /** Two doubles for each, in the order of the series: time and value. NaN is the stale marker. */
  samples: Uint8Array,
  /** For each native histogram, its series' record with the group and a length, and then its message. */
  histograms: Uint8Array,
  /** A record for each group: where its labels start and end. */
  groups: Uint8Array,
  /** Snappy. For each group, its labels as in 1.0 but for the metric name, then that name, then its length as a word. */
  labels: Uint8Array,
];

export const GROUPED_PARTS = 5;
export const RECORD_BYTES = 16;

/** Groups by the labels `names` if `keeps`, and otherwise by all the others. */
export function groupSeries(batch: Batch, names: readonly string[], keeps: boolean): Grouped {
  return inKernelScope(() => {
    const found = kernel.groupSeries(batch.address, copyWordsIn(names.map(writeText)), names.length, keeps);
    const part = (name: "series" | "samples" | "histograms" | "groups") =>
      copyOut(fieldOf(found, Grouping[name]), fieldOf(found, Grouping[`${name}End`]));
    const [start, end] = [fieldOf(found, Grouping.labels), fieldOf(found, Grouping.labelsEnd)];
    const labels = blockOf(end - start, compressInKernel({ start, end }));
    return [part("series"), part("samples"), part("histograms"), part("groups"), labels];
  });
}

/** `marks` has a byte for each series of `source`. Sets those of `part` that are 0, and gives their units. */
export function markSeries(source: Batch, part: Batch, marks: Uint8Array, mark: number): number {
  return inKernelScope(() => {
    const copy = copyIn(marks);
    const units = kernel.markSeries(source.address, part.address, copy, mark);
    marks.set(copyOut(copy, copy + marks.length));
    return units;
  });
}
