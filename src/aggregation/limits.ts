import { LIMITS } from "../model/limits.ts";

/** For one tenant and one rule. `outputs` must stay well below `windows`, since an output's newest window never closes early. */
export const BOUNDS = {
  series: LIMITS.aggregationSeries,
  outputs: LIMITS.aggregationOutputs,
  windows: LIMITS.aggregationWindows,
  bytes: LIMITS.aggregationBytes,
  futureMs: LIMITS.aggregationFutureMs,
};

export type Bounds = Record<keyof typeof BOUNDS, number>;
