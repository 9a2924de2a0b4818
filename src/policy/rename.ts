import type { Batch } from "../codec/batch/batch.ts";
import { mapLabel } from "../codec/batch/label-values.ts";
import { NAME_LABEL } from "../model/series.ts";

/** New metric names, by old name. */
export type Renames = Readonly<Record<string, string>>;

const PART_OF_FAMILY = /^(.+)(_bucket|_sum|_count)$/s;

/**
 * Renames each metric once. As in telemeter-client, the name of a histogram or summary, which must be in `compound`,
 * stands for its `_bucket`, `_sum` and `_count` too.
 */
export function rename(batch: Batch, renames: Renames, compound: ReadonlySet<string>): Batch {
  if (Object.keys(renames).length === 0) return batch;
  return mapLabel(batch, NAME_LABEL, (name) => {
    const [, family = "", suffix] = PART_OF_FAMILY.exec(name) ?? [];
    const whole = Object.hasOwn(renames, name) || !compound.has(family);
    return whole ? renamed(name, renames) : renamed(family, renames) + suffix;
  });
}

export function renamed(name: string, renames: Renames): string {
  return (Object.hasOwn(renames, name) && renames[name]) || name;
}
