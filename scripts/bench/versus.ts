import { MiB } from "../../src/model/limits.ts";
import type { Figures } from "./measure.ts";
import { verdict } from "./part.ts";

type Result = Figures & { name: string };

/** A table row that sets `result` against vmagent's `baseline`. `atLeast` is the target for their ratio, if any. */
export function versusRow(result: Result, baseline: Result, atLeast?: number): Record<string, string> {
  if (result.labelBytes !== baseline.labelBytes) {
    throw new Error(`"${result.name}" and "${baseline.name}" delivered different labels`);
  }
  const ratio = result.samplesPerCpuSecond / baseline.samplesPerCpuSecond;
  return {
    Work: result.name,
    "Million samples per CPU-second": (result.samplesPerCpuSecond / 1e6).toFixed(2),
    "Times vmagent": ratio.toFixed(2),
    Target: atLeast === undefined ? "" : verdict(ratio, { atLeast }),
    "p50 ms": result.p50Ms.toFixed(1),
    "p99 ms": result.p99Ms.toFixed(1),
    "Peak MiB": (result.peakBytes / MiB).toFixed(0),
  };
}
