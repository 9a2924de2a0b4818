import type { Labels } from "../../model/series.ts";
import { kernelExports } from "../kernel/instance.ts";
import { copyWordsOut, inKernelScope } from "../kernel/memory.ts";
import type { Batch } from "./batch.ts";

const kernel = kernelExports<{ findCollisions(before: number, after: number): number }>();

export interface Collisions {
  /** One series of each set that collided, and all other series. */
  kept: Batch;
  /** The first series that was left out, and the one that is sent in its place, with their earlier labels. */
  example: { dropped: Labels; sent: Labels };
}

/**
 * Finds series whose labels differed in `before` and are the same in `after`, which was made from it by changing
 * labels and dropping series. A sender's own repeats of a series all stay.
 */
export function findCollisions(before: Batch, after: Batch): Collisions | undefined {
  if (after === before || after.counts.series < 2) return undefined;
  const words = inKernelScope(() => {
    const found = kernel.findCollisions(before.address, after.address);
    return found === 0 ? undefined : copyWordsOut(found, 2 * after.counts.series);
  });
  if (!words) return undefined;
  const isSent = new Uint8Array(after.counts.series).map((_, at) => Number(words[2 * at] === words[2 * at + 1]));
  const first = isSent.indexOf(0);
  if (first < 0) return undefined;
  const [dropped = 0, sent = 0] = words.subarray(2 * first);
  return { kept: after.keep(isSent), example: { dropped: before.labelsOf(dropped), sent: before.labelsOf(sent) } };
}
