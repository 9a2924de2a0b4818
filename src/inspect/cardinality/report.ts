import { RE2JS } from "re2js";
import type { TenantCardinality } from "../../api/cardinality.ts";
import { printable } from "../../model/text.ts";
import { countIn, FEW_METRICS, lastSide, type Row, type Rows, ranked, type Sketch } from "./sketch.ts";

type Report = Pick<TenantCardinality, "series" | "seriesAfterRules" | "metrics" | "labels">;
type Offer = Pick<TenantCardinality["labels"][number], "dropRule" | "advice">;

const NO_LABELDROP = "Removing a label lowers the count only by making different series collide.";

/** The largest metrics and labels. `isDroppedLater` says that no destination gets a metric, whatever its labels. */
export function reportOf(sketch: Sketch, limit: number, isDroppedLater: (metric: string) => boolean): Report {
  const after = lastSide(sketch);
  const series = countIn(sketch.total, "before");
  // Each count has an error of its own, but a part must not show as more than the whole.
  const seriesAfterRules = Math.min(series, countIn(sketch.total, after));
  const countsOf = (row: Row) =>
    [Math.min(series, countIn(row, "before")), Math.min(seriesAfterRules, countIn(row, after))] as const;
  const isSent = (metric: Row) => metric[after] !== undefined && !isDroppedLater(metric.name);
  const sentMetrics = [...sketch.metrics.values()].filter((metric) => metric[after]).length;

  function offerForMetric(metric: Row): Offer {
    if (isSent(metric)) return { dropRule: dropRule([metric.name]), advice: "This rule drops all its series." };
    return { dropRule: "", advice: "A rule already drops or renames it." };
  }

  function offerForLabel({ metrics: keys = [] }: Row): Offer {
    const metrics = keys.flatMap((key) => sketch.metrics.get(key) ?? []);
    if (keys.length > FEW_METRICS || metrics.length < keys.length || (keys.length > 0 && keys.length === sentMetrics)) {
      return {
        dropRule: "",
        advice: `${NO_LABELDROP} Drop the largest metrics that have it, or change it at its source.`,
      };
    }
    const names = metrics.filter(isSent).map(({ name }) => name);
    if (names.length === 0) return { dropRule: "", advice: "A rule already removes it." };
    return { dropRule: dropRule(names.sort()), advice: `${NO_LABELDROP} This rule drops the metrics that have it.` };
  }

  return {
    series,
    seriesAfterRules,
    metrics: largest(sketch.metrics, limit).map((row) => {
      const [series, seriesAfterRules] = countsOf(row);
      return { name: row.name, series, seriesAfterRules, ...offerForMetric(row) };
    }),
    labels: largest(sketch.labels, limit).map((row) => {
      const [values, valuesAfterRules] = countsOf(row);
      return { name: row.name, values, valuesAfterRules, ...offerForLabel(row) };
    }),
  };
}

function largest(rows: Rows, limit: number): Row[] {
  return ranked(rows)
    .sort((a, b) => b.size - a.size || (a.row.name < b.row.name ? -1 : 1))
    .slice(0, limit)
    .map(({ row }) => row);
}

/** Its pattern matches only these names, and is a YAML string: a sender chose them, and an operator will paste it. */
function dropRule(metrics: string[]): string {
  const regex = printable(JSON.stringify(metrics.map((name) => RE2JS.quote(name)).join("|")));
  return `- source_labels: [__name__]\n  regex: ${regex}\n  action: drop\n`;
}
