import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import type { AggregationRule } from "../config/schema.ts";
import { utf8 } from "../model/bytes.ts";
import { memoize } from "../model/memoize.ts";

/**
 * As much of a rule as its state needs. It is stored with that state, so a rule that has left the configuration can still
 * send its open windows. Times are milliseconds.
 */
export interface Plan {
  /** Stands for the whole rule: another id has another state. */
  id: string;
  interval: number;
  grace: number;
  staleness: number;
  dedup: number;
  /** Goes between the metric's name and the output's. "" keeps the name as it is. */
  suffix: string;
  outputs: AggregationRule["outputs"];
  quantiles: number[];
  relabel: AggregationRule["output_relabel_configs"];
}

export const planOf = memoize((rule: AggregationRule): Plan => {
  const plan = {
    interval: rule.interval,
    grace: rule.grace,
    staleness: rule.staleness_interval,
    dedup: rule.dedup_interval,
    suffix: rule.keep_metric_names ? "" : rule.suffix,
    outputs: rule.outputs,
    quantiles: rule.quantiles,
    relabel: rule.output_relabel_configs,
  };
  // A key that a later release adds must leave this text as it is, or an upgrade would start every rule afresh.
  const text = JSON.stringify([
    plan,
    rule.match,
    rule.by,
    rule.without,
    rule.drop_input_labels,
    rule.input_relabel_configs,
  ]);
  return { id: bytesToHex(sha256(utf8(text)).subarray(0, 8)), ...plan };
});

/** Deltas become cumulative as the `total` of each series alone, in windows that hold one timestamp and wait for nothing. */
export const DELTA_PLAN: Plan = {
  id: "deltas",
  interval: 1,
  grace: 0,
  staleness: 3_600_000,
  dedup: 0,
  suffix: "",
  outputs: ["total"],
  quantiles: [],
  relabel: [],
};

export function hasOutput({ outputs }: Plan, ...names: Plan["outputs"]): boolean {
  return outputs.some((output) => names.includes(output));
}

/** Windows are (end − interval, end]. */
export function endOf(time: number, interval: number): number {
  return Math.ceil(time / interval) * interval;
}
