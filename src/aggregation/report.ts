/**
 * What a fault can be made from. All count samples, but for `closedEarly`.
 * - `late`: at or before its output's last window.
 * - `future`: too far ahead of the relay's clock, and ignored.
 * - `overLimit`: ignored, because the rule has no room for its series.
 * - `closedEarly`: windows sent before their grace was over, because too many were open.
 * - `unsupported`: a gauge histogram, or a native histogram for a rule with no `total` or `increase`.
 */
export type Trouble = "late" | "future" | "overLimit" | "closedEarly" | "unsupported";

export interface RuleFigures {
  /** Those that are not stale. */
  inputSeries: number;
  outputSeries: number;
  openWindows: number;
  /** Since the rule began. `samples` are all that came, and `outputs` the samples that it made. */
  counts: Record<"samples" | "outputs" | "repeats" | Trouble, number>;
  /** When each last happened, by the relay's clock. */
  lastAt: Partial<Record<Trouble, number>>;
}

export interface RuleReport extends RuleFigures {
  /** Its position in the list, from 1. A retired rule was edited or removed, and still sends its open windows. */
  rule: number | "deltas" | "retired";
}

export interface TenantReport {
  tenant: string;
  destination: string;
  /** Why outputs cannot enter the queue. Meanwhile the tenant's senders get 503. */
  heldBack?: string;
  rules: RuleReport[];
}
