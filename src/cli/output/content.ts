import type { BundleView, SeriesView } from "../../client/index.ts";
import { formatSeries } from "../../model/series.ts";
import { countOf } from "../../model/text.ts";

/** A line a sample, as text exposition has them, and a comment for what that format cannot show. */
export function seriesLines({ labels, samples, notes = [] }: SeriesView): string[] {
  const series = formatSeries(labels);
  const lines = samples.map(({ value, timestamp }) => `${series} ${value} ${timestamp}`);
  return [...(lines.length > 0 ? lines : [series]), ...notes.map((note) => `  # ${note}`)];
}

export function bundleLines({ bundleId, clientId, timestamp, tags, items }: BundleView): string[] {
  return [
    `bundle ${bundleId} from ${clientId} at ${timestamp}`,
    ...(tags.length > 0 ? [`  tags: ${tags.join(", ")}`] : []),
    // In JSON a line break or a tab stands only between values, so this changes nothing that the payload says.
    ...items.map(({ type, data }) => `  ${type}: ${data.replace(/[\t\n\r][\t\n\r ]*/g, " ")}`),
  ];
}

/** The line that ends a listing which was cut short, if it was. */
export function remainderLines(shown: number, total: number): string[] {
  return shown < total ? [`... and ${countOf(total - shown, "more", "more")}; --limit shows them`] : [];
}
