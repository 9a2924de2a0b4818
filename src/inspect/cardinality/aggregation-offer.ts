// The sketch counts a metric's series and a label's values, and cannot tell how many series would be left without a
// label. That is estimated from the fair sample of the tenant's series which trace keeps.
import type { AggregationOffer } from "../../api/cardinality.ts";
import { formatSeries, type Labels, NAME_LABEL } from "../../model/series.ts";
import { printable } from "../../model/text.ts";
import type { SampledLabels } from "../watch/series-sample.ts";
import { countIn, lastSide, type Rows, type Sketch } from "./sketch.ts";

const MOST_METRICS = 20;
/** An aggregate that saves less than this share of a metric's series is not worth its new name. */
const LEAST_SAVING = 0.5;
/** Without these a series means nothing. */
const STRUCTURAL = [NAME_LABEL, "le", "quantile"];
/** Gauges whose sum means nothing. */
const NOT_ADDITIVE = /^up$|_(info|ratio|percent|celsius|created|timestamp|time_seconds|timestamp_seconds)$/;
const PART = /_(bucket|count|sum)$/;

interface Candidate {
  metric: string;
  output: "total" | "sum";
  series: number;
  left: number;
}

/**
 * Gives the rule that adds up the series which differ in a label, if that saves many. `sample` holds series as the
 * tenant's rules leave them, and no rule removes a label in `kept`.
 */
export function aggregationOffers(sketch: Sketch, sample: SampledLabels[], kept: string[]) {
  const countsOf = (rows: Rows) => new Map([...rows.values()].map((row) => [row.name, countIn(row, lastSide(sketch))]));
  const [seriesOf, valuesOf] = [countsOf(sketch.metrics), countsOf(sketch.labels)];
  const byMetric = Map.groupBy(sample, ({ labels }) => labels[NAME_LABEL] ?? "");
  const canGo = (label: string) => !STRUCTURAL.includes(label) && !kept.includes(label);

  /** A histogram's or summary's metrics. A lone `_count` may well be a gauge. */
  function partsOf(metric: string): string[] {
    const parts = ["_bucket", "_count", "_sum"].map((part) => metric.replace(PART, part));
    const present = PART.test(metric) ? parts.filter((part) => seriesOf.get(part)) : [];
    return present.length > 1 || metric.endsWith("_bucket") ? present : [];
  }

  function outputFor(metric: string, series: SampledLabels[]): Candidate["output"] | undefined {
    if (series.some(({ labels }) => labels.quantile)) return undefined;
    if (metric.endsWith("_total") || partsOf(metric).length > 0 || series.some((each) => each.isHistogram))
      return "total";
    return NOT_ADDITIVE.test(metric) ? undefined : "sum";
  }

  return (label: string): AggregationOffer | undefined => {
    const values = valuesOf.get(label) ?? 0;
    if (values < 2 || !canGo(label)) return undefined;
    const having = sample.map(({ labels }) => labels).filter((labels) => Object.hasOwn(labels, label));
    const alike = [...valuesOf].filter(([other, count]) => canGo(other) && count >= values / 2 && count <= 2 * values);
    const twins = alike.map(([other]) => other).filter((other) => other !== label && reveals(other, label, having));
    const without = [label, ...twins];

    const candidates = [...byMetric].flatMap(([metric, sampled]): Candidate[] => {
      const [output, series] = [outputFor(metric, sampled), seriesOf.get(metric)];
      if (!output || !series || !sampled.some(({ labels }) => Object.hasOwn(labels, label))) return [];
      const left = Math.max(Math.ceil(series / values), groupsAmong(sampled, without, series));
      return series - left >= LEAST_SAVING * series ? [{ metric, output, series, left }] : [];
    });
    candidates.sort((a, b) => b.series - b.left - (a.series - a.left));
    const chosen = new Map(candidates.slice(0, MOST_METRICS).map((each) => [each.metric, each]));
    // A histogram is of no use unless all its metrics have the same labels.
    for (const { metric, series, left } of [...chosen.values()]) {
      for (const part of partsOf(metric).filter((part) => !chosen.has(part))) {
        const own = seriesOf.get(part) ?? 0;
        chosen.set(part, { metric: part, output: "total", series: own, left: Math.ceil((own * left) / series) });
      }
    }
    return chosen.size > 0 ? offerOf([...chosen.values()], without) : undefined;
  };
}

/** Whether `other` tells which value `label` has, as `instance` does for `pod`. Removing one alone would save nothing. */
function reveals(other: string, label: string, series: Labels[]): boolean {
  const told = new Map<string | undefined, string | undefined>();
  for (const labels of series.filter((each) => Object.hasOwn(each, other))) {
    if ((told.get(labels[other]) ?? labels[label]) !== labels[label]) return false;
    told.set(labels[other], labels[label]);
  }
  return new Set(told.values()).size > new Set(series.map((labels) => labels[label])).size / 2;
}

/** Chao and Lin's estimate of the groups in all the series, from those seen once and twice. Exact if all were sampled. */
function groupsAmong(sampled: SampledLabels[], without: string[], series: number): number {
  const groupOf = ({ labels }: SampledLabels) =>
    JSON.stringify(Object.entries(labels).filter(([name]) => !without.includes(name)));
  const sizes = [...Map.groupBy(sampled, groupOf).values()].map(({ length }) => length);
  const [once = 0, twice = 0] = [1, 2].map((size) => sizes.filter((each) => each === size).length);
  if (once === 0 || sampled.length >= series) return sizes.length;
  const unseen = once ** 2 / (2 * twice + (once * sampled.length) / (series - sampled.length));
  return Math.min(series, Math.round(sizes.length + unseen));
}

/** A sender chose the names, and an operator will paste them, so each is a quoted YAML string. */
function offerOf(chosen: Candidate[], without: string[]): AggregationOffer {
  const quoted = (text: string) => printable(JSON.stringify(text));
  const byOutput = Map.groupBy(chosen, ({ output }) => output);
  const rules = [...byOutput].flatMap(([output, some]) => [
    "- match:",
    ...some.map(({ metric }) => `    - ${quoted(formatSeries({ [NAME_LABEL]: metric }))}`).sort(),
    "  interval: 1m",
    `  without: [${without.map(quoted).join(", ")}]`,
    `  outputs: [${output}]`,
  ]);
  const twins = printable(without.slice(1).join(", "), 200);
  const advice = [
    "It adds up the series that differ only in this label.",
    twins && `It also removes ${twins}, which would still tell them apart.`,
    "The results have new names, so change the queries that use these metrics.",
    byOutput.has("sum") && "The metrics under sum are taken for gauges by their names: move any counter under total.",
  ];
  return {
    rule: `${rules.join("\n")}\n`,
    selector: formatSeries({ [NAME_LABEL]: chosen[0]?.metric ?? "" }),
    series: chosen.reduce((sum, { series }) => sum + series, 0),
    seriesAfter: chosen.reduce((sum, { left }) => sum + left, 0),
    advice: advice.filter(Boolean).join(" "),
  };
}
