import type { SeriesView } from "../../api/fields.ts";
import { KiB, MiB } from "../../model/limits.ts";
import type { MetricsFormat } from "../../model/payload.ts";
import { formatSeries, type Labels } from "../../model/series.ts";
import { printable } from "../../model/text.ts";
import { histogramText } from "./view/histogram.ts";
import { type Description, type Lazy, type SentSeries, sentSeries } from "./view/message.ts";

const POINTS_SHOWN = 100;
/** One byte of a histogram may be a bucket, and a hundred once decoded. */
const POINT_BYTES_SHOWN = 16 * KiB;
const NOTE_LENGTH = 4000;
const VIEW_CHARACTERS = 4 * MiB;

/** The first `limit` series of an uncompressed message, or fewer if they are huge, and how many there are. */
export function viewMessage(message: Uint8Array, format: MetricsFormat, limit: number) {
  const series: SeriesView[] = [];
  let total = 0;
  let characters = 0;
  for (const read of sentSeries(message, format)) {
    if (++total > limit || characters > VIEW_CHARACTERS) continue;
    const view = viewOf(read());
    series.push(view);
    characters += JSON.stringify(view).length;
  }
  return { series, total };
}

function viewOf(series: SentSeries): SeriesView {
  const samples = first(series.samples);
  const histograms = first(series.histograms);
  const exemplars = first(series.exemplars);
  const left = [samples, histograms, exemplars].reduce((sum, { shown, total }) => sum + total - shown.length, 0);
  const notes = [
    ...histograms.shown.map((histogram) => `histogram ${histogramText(histogram)} ${histogram.timestamp}`),
    ...exemplars.shown.map(exemplarText),
    ...(series.metadata ? [descriptionText(series.metadata)] : []),
    ...(left > 0 ? [`and ${left} more, which \`telemetry-relay inspect\` shows in the download`] : []),
  ];
  return {
    labels: series.labels,
    samples: samples.shown.map(({ timestamp, value }) => ({ timestamp, value })),
    histograms: histograms.total,
    exemplars: exemplars.total,
    notes: notes.map((note) => printable(note, NOTE_LENGTH)),
  };
}

function first<Point>(points: Iterable<Lazy<Point>>): { shown: Point[]; total: number } {
  const shown: Point[] = [];
  let total = 0;
  let bytes = 0;
  for (const read of points) {
    bytes += read.size;
    if (++total <= POINTS_SHOWN && bytes <= POINT_BYTES_SHOWN) shown.push(read());
  }
  return { shown, total };
}

export function exemplarText({
  labels,
  value,
  timestamp,
}: {
  labels: Labels;
  value: string;
  timestamp?: number;
}): string {
  return `exemplar ${formatSeries(labels)} ${value} ${timestamp ?? ""}`.trimEnd();
}

export function descriptionText({ type, unit, help }: Description): string {
  return type + (unit && ` in ${unit}`) + (help && `: ${help}`);
}
