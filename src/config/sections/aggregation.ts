import { z } from "zod";
import { LIMITS } from "../../model/limits.ts";
import { NAME_LABEL } from "../../model/series.ts";
import { printable } from "../../model/text.ts";
import { duration, selectors, spelledDuration, text } from "../values.ts";
import { vmagentRelabelRules } from "../vmagent-relabel.ts";

export const AGGREGATION_OUTPUTS = [
  "total",
  "total_prometheus",
  "increase",
  "increase_prometheus",
  "rate_sum",
  "rate_avg",
  "sum",
  "sum_samples",
  "count_samples",
  "count_series",
  "min",
  "max",
  "avg",
  "last",
  "stddev",
  "stdvar",
  "quantiles",
] as const;

export type AggregationOutput = (typeof AGGREGATION_OUTPUTS)[number];

const OUTPUT_LIST = AGGREGATION_OUTPUTS.join(", ").replace("quantiles", "quantiles(0.5, 0.9)");
const MAX_RULES = 100;
const MAX_QUANTILES = 20;
const HOUR = 3_600_000;

const output = z.string().transform((written, context): { name: AggregationOutput; quantiles: number[] } => {
  const refuse = (message: string) => {
    context.addIssue({ code: "custom", message });
    return z.NEVER;
  };
  if (/^quantiles\b|^[\d.\s]+\)?$/.test(written)) {
    const ranks = /^quantiles\((.*)\)$/.exec(written)?.[1]?.split(",") ?? [];
    const quantiles = [...new Set(ranks.map((rank) => (rank.trim() ? Number(rank) : Number.NaN)))];
    if (quantiles.length === 0 || !quantiles.every((rank) => rank >= 0 && rank <= 1)) {
      return refuse('write quantiles in quotes, with numbers from 0 to 1, as in "quantiles(0.5, 0.9)"');
    }
    return quantiles.length > MAX_QUANTILES
      ? refuse(`may have at most ${MAX_QUANTILES} quantiles`)
      : { name: "quantiles", quantiles };
  }
  const name = AGGREGATION_OUTPUTS.find((known) => known === written);
  return name
    ? { name, quantiles: [] }
    : refuse(`the output "${printable(written, 40)}" is not supported; use ${OUTPUT_LIST}`);
});

const labelNames = z
  .array(text)
  .max(LIMITS.labelsPerSeries)
  .transform((names) => [...new Set(names)].sort())
  .prefault([]);

const fields = z.strictObject({
  name: text.optional().describe("A name for the rule. It changes no output."),
  match: selectors.optional().describe("The series to aggregate. In a list, any selector may match. Default: all."),
  interval: spelledDuration
    .refine(({ ms }) => ms >= 1000, "must be at least 1s")
    .describe("The length of a window. Each output series gets one sample a window."),
  by: labelNames.describe("The labels that outputs keep."),
  without: labelNames.describe("The labels that outputs lose. With neither list, each series is aggregated alone."),
  outputs: z.array(output).min(1).describe(`Any of ${OUTPUT_LIST}.`),
  grace: duration.optional().describe("How long a window waits for more samples. Default: the interval."),
  keep_input: z.boolean().default(false).describe("Also sends the series that match."),
  keep_metric_names: z.boolean().default(false).describe("Gives the only output its input's name."),
  drop_input_labels: labelNames.describe("Labels removed first, so that series which differ only in them are one."),
  dedup_interval: duration.prefault("0s").describe("Of a series' samples in each such period, only the last counts."),
  staleness_interval: duration
    .optional()
    .describe("A series with no sample for this long is forgotten. Default: 1h, or the interval if that is longer."),
  input_relabel_configs: vmagentRelabelRules.prefault([]).describe("Rules applied to the series that match."),
  output_relabel_configs: vmagentRelabelRules.prefault([]).describe("Rules applied to the outputs."),
});

type Fields = z.output<typeof fields>;

function* faultsOf(rule: Fields): Generator<[keyof Fields, string]> {
  const { interval, by, without, outputs, dedup_interval, staleness_interval } = rule;
  if (by.length > 0 && without.length > 0) yield ["without", "cannot be used together with by: keep one of them"];
  const repeated = outputs.find(({ name }, index) => outputs.findIndex((other) => other.name === name) < index);
  if (repeated) yield ["outputs", `has ${repeated.name} twice`];
  if (dedup_interval > 0 && interval.ms % dedup_interval !== 0) {
    yield ["dedup_interval", `must divide the interval, ${interval.text}, evenly`];
  }
  if (staleness_interval !== undefined && staleness_interval < interval.ms) {
    yield ["staleness_interval", `must be at least the interval, ${interval.text}`];
  }
  if (rule.keep_metric_names && (outputs.length > 1 || outputs.some(({ quantiles }) => quantiles.length > 1))) {
    yield ["keep_metric_names", "needs a rule with one output and at most one quantile, or the outputs would collide"];
  }
  if (rule.keep_metric_names && rule.keep_input) {
    yield ["keep_input", "cannot be used with keep_metric_names, because inputs and outputs would share a name"];
  }
}

function namePart(word: string, names: string[]): string {
  const labels = names.filter((name) => name !== NAME_LABEL);
  return labels.length > 0 ? `_${word}_${labels.join("_")}` : "";
}

/** One rule, written as for vmagent's `-streamAggr.config`. */
export const aggregationRule = fields
  .superRefine(
    (rule, context) => {
      for (const [key, message] of faultsOf(rule)) context.addIssue({ code: "custom", message, path: [key] });
    },
    { when: ({ issues }) => issues.length === 0 },
  )
  .transform(({ match = [], interval, outputs, grace, staleness_interval, ...rest }) => ({
    ...rest,
    match,
    interval: interval.ms,
    /** An output's name is its input's, then this, then the output's own. */
    suffix: `:${interval.text}${namePart("by", rest.by)}${namePart("without", rest.without)}_`,
    outputs: outputs.map(({ name }) => name),
    quantiles: outputs.flatMap(({ quantiles }) => quantiles),
    grace: grace ?? interval.ms,
    staleness_interval: staleness_interval ?? Math.max(HOUR, interval.ms),
  }));

export const aggregationSection = z.array(aggregationRule).max(MAX_RULES, `may have at most ${MAX_RULES} rules`);

export type AggregationRule = z.output<typeof aggregationRule>;
