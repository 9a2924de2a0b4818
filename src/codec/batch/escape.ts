import { kernelExports } from "../kernel/instance.ts";
import type { Batch } from "./batch.ts";

const kernel = kernelExports<{ escapeNames(batch: number): number }>();

/** With `_` for each character of a metric's or a label's name that Prometheus 2 does not allow there. */
export function escapeNames(batch: Batch): Batch {
  return batch.derived(kernel.escapeNames(batch.address));
}
