import type { MetricsFormat } from "./payload.ts";

export type Written = Record<"samples" | "histograms" | "exemplars", number>;

/** What a sender is told of a request that the relay has taken. */
export interface Receipt {
  /** What the batch turned out to be. */
  format: MetricsFormat;
  /** All that the relay has taken on, which includes what a rule then filtered. */
  written: Written;
  /** Set when some series were left out: how many, and why. The rest were taken. */
  refusal?: string;
}
