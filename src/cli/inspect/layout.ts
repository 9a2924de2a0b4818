import { histogramText } from "../../codec/remote-write/view/histogram.ts";
import { descriptionText, exemplarText } from "../../codec/remote-write/view.ts";
import { formatSeries } from "../../model/series.ts";
import { countOf, formatBytes } from "../../model/text.ts";
import { bundleLines, remainderLines } from "../output/content.ts";
import type { Decoded, MetricsContent, SuseContent } from "./decode.ts";
import type { Counts, Series } from "./metrics.ts";

/** What was decoded, less what the options leave out. The counts are of all that matched. */
export type Inspection = Decoded &
  ((MetricsContent & { counts: Counts }) | (SuseContent & { counts: { bundles: number; items: number } }));

const KINDS: Record<Decoded["kind"], string> = {
  "remote-write-1": "Remote write 1.0",
  "remote-write-2": "Remote write 2.0",
  "metric-families": "Metric families in protobuf",
  exposition: "Exposition text",
  otlp: "OTLP metrics in protobuf",
  "otlp-json": "OTLP metrics in JSON",
  influx: "Influx line protocol",
  "suse-report": "A SUSE report",
  "suse-bundles": "Staged SUSE bundles",
};

/** The summary is in comments, so what follows it can be searched, sorted and compared line by line. */
export function layOutInspection(inspection: Inspection, summaryOnly = false): string[] {
  const { kind, wrappers, bytes, decodedBytes } = inspection;
  const inside = wrappers.toReversed().map((wrapper) => ` in ${wrapper}`);
  const decoded = wrappers.length > 0 ? `, ${formatBytes(decodedBytes)} decoded` : "";
  const [summary, content] = "series" in inspection ? metricsParts(inspection) : suseParts(inspection);
  const head = [`${KINDS[kind]}${inside.join("")}: ${formatBytes(bytes)}${decoded}`, ...summary];
  return [...head.map((line) => `# ${line}`), ...(summaryOnly ? [] : content)];
}

type Parts = [summary: string[], content: string[]];

function metricsParts({ counts, series, metadata, refusal, stringFields }: MetricsContent & { counts: Counts }): Parts {
  const { oldest, newest } = counts;
  const amounts = [
    countOf(counts.series, "series", "series"),
    countOf(counts.samples, "sample"),
    counts.histograms > 0 && countOf(counts.histograms, "native histogram"),
    counts.staleMarkers > 0 && `${countOf(counts.staleMarkers, "stale marker")} among them`,
    counts.exemplars > 0 && countOf(counts.exemplars, "exemplar"),
    stringFields && `${countOf(stringFields, "string field")} left out`,
  ];
  const summary = [
    amounts.filter(Boolean).join(", "),
    ...(oldest === undefined || newest === undefined ? [] : [`From ${dateOf(oldest)} to ${dateOf(newest)}`]),
    ...(refusal ? [`A relay would refuse: ${refusal}`] : []),
  ];
  const described = metadata.map((each) => `# ${each.family}: ${descriptionText(each)}`);
  return [summary, [...described, ...series.flatMap(sentLines), ...remainderLines(series.length, counts.series)]];
}

function sentLines({ labels, samples, histograms, exemplars, metadata }: Series): string[] {
  const name = formatSeries(labels);
  const line = (value: string, { timestamp, startTimestamp }: { timestamp?: number; startTimestamp?: number }) =>
    [name, value, timestamp, startTimestamp && `st@${startTimestamp}`].filter((part) => part !== undefined).join(" ");
  const points = [
    ...samples.map((sample) => line(sample.value, sample)),
    ...histograms.map((histogram) => line(histogramText(histogram), histogram)),
  ];
  const notes = [...exemplars.map(exemplarText), ...(metadata ? [descriptionText(metadata)] : [])];
  return [...(points.length > 0 ? points : [name]), ...notes.map((note) => `  # ${note}`)];
}

/** A timestamp in the wrong unit is a common reason to look, and may be beyond any date. */
function dateOf(ms: number): string {
  return new Date(ms).toJSON() ?? String(ms);
}

function suseParts({ counts, report, bundles }: Extract<Inspection, SuseContent>): Parts {
  const summary = [
    ...(report ? [`Report ${report.reportId} from ${report.clientId} at ${report.timestamp}`] : []),
    ...(report?.tags.length ? [`Tags: ${report.tags.join(", ")}`] : []),
    `${countOf(counts.bundles, "bundle")}, ${countOf(counts.items, "item")}`,
  ];
  return [summary, [...bundles.flatMap(bundleLines), ...remainderLines(bundles.length, counts.bundles)]];
}
