import { REPLICA_LABELS } from "../../codec/batch/replica-group.ts";
import { NAME_LABEL } from "../../model/series.ts";
import { printable } from "../../model/text.ts";
import { matchesLabels, parseSelector, type Selector } from "../../policy/selector.ts";
import { mistake, type Note, trap } from "../document/finding.ts";
import type { Path } from "../document/path.ts";
import { type AggregationOutput, type AggregationRule, aggregationRule } from "../sections/aggregation.ts";
import { type ConfigDraft, itemsOf } from "./draft.ts";
import { ruleTraps } from "./traps.ts";

const FOR_COUNTERS: readonly AggregationOutput[] = [
  "total",
  "total_prometheus",
  "increase",
  "increase_prometheus",
  "rate_sum",
  "rate_avg",
];
const SUMS: readonly AggregationOutput[] = ["sum", "sum_samples"];
const COUNTER_NAME = /_(total|bucket|count|sum)$/;

export function* checkAggregation(draft: ConfigDraft): Iterable<Note> {
  const forced = [draft.tenant_defaults, ...(draft.tenants ?? [])].flatMap((each) => Object.keys(each?.labels ?? {}));
  if (draft.tenant_label) forced.push(draft.tenant_label);
  for (const [index, { mode, stream_aggregation: rules }] of itemsOf(draft.remote_write)) {
    const path = ["remote_write", index, "stream_aggregation"];
    if (mode === "proxy" && rules?.length) {
      yield mistake(path, "needs mode: staged, because a proxied destination stores nothing");
    }
    yield* aggregationTraps(rules, path, new Set(forced));
  }
}

/** The traps of each valid rule in the list at `path`. */
export function* aggregationTraps(written: unknown[] | undefined, path: Path, forced = new Set<string>()) {
  const earlier: [number, AggregationRule][] = [];
  for (const [index, item] of itemsOf(written)) {
    const { data: rule } = aggregationRule.safeParse(item);
    if (!rule) continue;
    for (const [key, message] of trapsOf(rule, forced)) yield trap([...path, index, key], message);
    for (const key of ["input_relabel_configs", "output_relabel_configs"] as const) {
      yield* ruleTraps(Reflect.get(Object(item), key), [...path, index, key]);
    }
    const twin = earlier.find(([, other]) => collide(rule, other));
    if (twin) {
      yield trap(
        [...path, index],
        `can give the same output series as stream_aggregation[${twin[0]}], and a backend keeps only one of the two; ` +
          "join the rules, or make their match differ in the metric's name or in a label that the outputs keep",
      );
    }
    earlier.push([index, rule]);
  }
}

function loses({ by, without, drop_input_labels }: AggregationRule, label: string): boolean {
  if (without.includes(label) || drop_input_labels.includes(label)) return true;
  return by.length > 0 && label !== NAME_LABEL && !by.includes(label);
}

/** The metrics that a rule names. A pattern counts for each of its alternatives, as far as their endings go. */
function namedMetrics({ match }: AggregationRule): string[] {
  return match
    .flatMap(parseSelector)
    .filter(({ name, operator }) => name === NAME_LABEL && !operator.startsWith("!"))
    .flatMap(({ operator, value }) => (operator === "=" ? value : value.replace(/[()]|\?:/g, "").split("|")));
}

function* trapsOf(rule: AggregationRule, forced: Set<string>): Generator<[keyof AggregationRule, string]> {
  const { match, by, without, outputs } = rule;
  const metrics = namedMetrics(rule);
  const keyOf = (label: string) =>
    rule.drop_input_labels.includes(label) ? "drop_input_labels" : by.length > 0 ? "by" : "without";
  const takesBuckets = metrics.length === 0 || metrics.some((metric) => /(bucket|[.][*+])$/.test(metric));
  if (loses(rule, "le") && (by.length === 0 || takesBuckets)) {
    yield [keyOf("le"), "loses le, so a histogram's buckets are added into one meaningless series; keep le"];
  }
  if (loses(rule, "quantile") && (by.length === 0 || match.some((selector) => selector.includes("quantile")))) {
    yield [keyOf("quantile"), "loses quantile, so a summary's different quantiles are mixed; keep quantile"];
  }
  const replica = without.find((label) => REPLICA_LABELS.includes(label));
  if (replica) {
    yield ["without", `loses ${replica}, so both replicas of a pair are counted; keep it, or give the tenant ha`];
  }
  const forcedLabel = without.find((label) => forced.has(label));
  if (forcedLabel) {
    yield ["without", `outputs keep ${printable(forcedLabel, 80)}: it is forced, and tenants are never added together`];
  }
  if (match.length === 0 && !rule.keep_input && rule.input_relabel_configs.length === 0) {
    yield ["match", "is absent, so every series is replaced by aggregates, even up; name the metrics to aggregate"];
  }
  const sum = outputs.find((output) => SUMS.includes(output));
  const counter = metrics.find((metric) => /_(total|bucket)$/.test(metric));
  if (sum && counter) {
    yield [
      "outputs",
      `${sum} is for gauges, and ${printable(counter, 80)} looks like a counter: ` +
        "rate() of the result jumps whenever one series restarts or ends; use total",
    ];
  }
  const counting = outputs.find((output) => FOR_COUNTERS.includes(output));
  const gauge = metrics.find(
    (metric) => !COUNTER_NAME.test(metric) && /_(bytes|ratio|celsius|info)$|^up$/.test(metric),
  );
  if (counting && gauge) {
    yield [
      "outputs",
      `${counting} is for counters, and ${printable(gauge, 80)} looks like a gauge: each fall counts as a restart; use sum`,
    ];
  }
  const merged = rule.drop_input_labels.find((label) => label === "pod" || label === "instance");
  if (counting && merged) {
    yield [
      "drop_input_labels",
      `makes one series of counters that differ in ${merged}, so ${counting} sees false restarts; use without`,
    ];
  }
}

function collide(a: AggregationRule, b: AggregationRule): boolean {
  const relabels = (rule: AggregationRule) => JSON.stringify([rule.input_relabel_configs, rule.output_relabel_configs]);
  if (relabels(a) !== relabels(b) || a.keep_metric_names !== b.keep_metric_names) return false;
  const sameName = a.keep_metric_names
    ? String([a.by, "/", a.without]) === String([b.by, "/", b.without])
    : a.suffix === b.suffix && a.outputs.some((output) => b.outputs.includes(output) && sharesRank(output, a, b));
  // Only a label that the outputs keep can tell them apart.
  const visible = (rule: AggregationRule) =>
    (rule.match.length > 0 ? rule.match.map(parseSelector) : [[]]).map((selector) =>
      selector.filter(({ name }) => !loses(rule, name)),
    );
  return sameName && visible(a).some((one) => visible(b).some((other) => covers(one, other) || covers(other, one)));
}

function sharesRank(output: AggregationOutput, a: AggregationRule, b: AggregationRule): boolean {
  return output !== "quantiles" || a.quantiles.some((rank) => b.quantiles.includes(rank));
}

/** Whether all that `narrow` matches is sure to match `wide`. */
function covers(wide: Selector, narrow: Selector): boolean {
  return wide.every((matcher) =>
    narrow.some(
      ({ name, operator, value }) =>
        name === matcher.name &&
        (operator === "="
          ? matchesLabels([matcher], { [name]: value })
          : operator === matcher.operator && value === matcher.value),
    ),
  );
}
