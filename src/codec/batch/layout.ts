// Reads the kernel's records, by the offsets that the build takes from its sources.
import type { MetricsFormat } from "../../model/payload.ts";
import { wordAt } from "../kernel/memory.ts";

export {
  Batch as BATCH,
  Family as FAMILY,
  Label as LABEL,
  Points as POINTS,
  Series as SERIES,
} from "../generated/kernel.ts";

export function fieldOf(record: number, offset: number): number {
  return wordAt(record + offset);
}

export function elementOf(array: number, { SIZE }: { SIZE: number }, index: number): number {
  return array + SIZE * index;
}

export function versionOf(format: MetricsFormat): number {
  return format === "remote-write-1" ? 1 : 2;
}
