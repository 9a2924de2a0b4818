/** A rule by its position from 1, or one of the two other things that have aggregation's state. */
export function nameOfRule(rule: number | "deltas" | "retired"): string {
  if (typeof rule === "number") return `rule ${rule}`;
  return rule === "deltas" ? "OTLP deltas" : "edited rules";
}
