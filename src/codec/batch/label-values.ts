import { kernelExports, provideToKernel } from "../kernel/instance.ts";
import { inKernelScope, readText, writeText } from "../kernel/memory.ts";
import type { Batch } from "./batch.ts";

const kernel = kernelExports<{
  mapLabel(batch: number, name: number): number;
  firstOtherValue(batch: number, name: number, value: number): number;
}>();

/** For the length of one `mapLabel`. */
let mapText: ((text: number) => number) | undefined;

provideToKernel("mappedValue", (text) => mapText?.(text));

/** Replaces each value of the label `name`. `map` is asked once for a value, and must not return "". */
export function mapLabel(batch: Batch, name: string, map: (value: string) => string): Batch {
  const UNCHANGED = 0;
  const texts = new Map<string, number>();
  mapText = (text) => {
    const value = readText(text);
    if (!texts.has(value)) {
      const mapped = map(value);
      texts.set(value, mapped === value ? UNCHANGED : writeText(mapped));
    }
    return texts.get(value) || text;
  };
  try {
    return batch.derived(kernel.mapLabel(batch.address, writeText(name)));
  } finally {
    mapText = undefined;
  }
}

/** The values of the label `name`, up to `most` of them. */
export function distinctValues(batch: Batch, name: string, most = Number.POSITIVE_INFINITY): string[] {
  const values = new Set<string>();
  let last = "";
  for (let series = 0; series < batch.counts.series && values.size < most; series++) {
    const value = batch.labelValue(series, name);
    if (value !== last && value !== "") values.add(value);
    last = value;
  }
  return [...values];
}

/** The first series that does not have the label `name` with this `value`. */
export function firstWithout(batch: Batch, name: string, value: string): number | undefined {
  const series = inKernelScope(() => kernel.firstOtherValue(batch.address, writeText(name), writeText(value)));
  return series < 0 ? undefined : series;
}
