import type { Batch } from "../codec/batch/batch.ts";
import { memoize } from "../model/memoize.ts";
import type { Filtered } from "../model/payload.ts";
import { keepMatching } from "../policy/keep-matching.ts";
import { parseSelector } from "../policy/selector.ts";

const parsed = memoize((selectors: string[]) => selectors.map(parseSelector));

/** The series that match one of the configuration's `selectors`. The rest are counted under `reason`. */
export function keepSelected(batch: Batch, selectors: string[], reason: string, filtered: Filtered): Batch {
  const kept = keepMatching(batch, parsed(selectors));
  filtered[reason] = (filtered[reason] ?? 0) + batch.units - kept.units;
  return kept;
}
