// The records of ../kernel/assembly/batch/layout.ts, as far as JavaScript reads them. Offsets and sizes are in words.
import type { MetricsFormat } from "../../model/payload.ts";
import { wordAt } from "../kernel/memory.ts";

export const BATCH = {
  version: 0,
  series: 1,
  seriesCount: 2,
  samples: 3,
  histograms: 4,
  exemplars: 5,
  families: 6,
  familyCount: 7,
  symbolCount: 9,
  changed: 10,
} as const;
export const SERIES = { labels: 0, labelCount: 1, points: 2, size: 3 } as const;
export const POINTS = { end: 2 } as const;
export const LABEL = { name: 0, value: 1, size: 2 } as const;
export const FAMILY = { type: 0, name: 1, help: 2, unit: 3, size: 4 } as const;

export function fieldOf(record: number, offset: number): number {
  return wordAt(record + 4 * offset);
}

export function elementOf(array: number, { size }: { size: number }, index: number): number {
  return array + 4 * size * index;
}

export function versionOf(format: MetricsFormat): number {
  return format === "remote-write-1" ? 1 : 2;
}
