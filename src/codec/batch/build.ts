import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { formatBytes, formatCount } from "../../model/text.ts";
import { kernelExports } from "../kernel/instance.ts";

const kernel = kernelExports<{
  checkCounts(wanted: boolean): void;
  limitLabels(perSeries: number, writtenOut: number): void;
}>();

/**
 * Runs a parser that makes its batch with ../kernel/assembly/batch/build.ts, within the limits on any request. `fix`
 * says how that protocol's senders send less.
 */
export function buildWithinLimits(fix: string, parse: (maxSeries: number) => number): number {
  const { labelsPerSeries, seriesPerRequest, decodedBytes } = LIMITS;
  kernel.limitLabels(labelsPerSeries, decodedBytes);
  kernel.checkCounts(true);
  try {
    return parse(seriesPerRequest);
  } catch (error) {
    if (!(error instanceof RelayError && error.code === "too_large")) throw error;
    const limits = `${formatCount(seriesPerRequest)} series and ${formatBytes(decodedBytes)} of remote write`;
    throw new RelayError("too_large", `the request is too large, as one may become at most ${limits}: ${fix}`);
  }
}
