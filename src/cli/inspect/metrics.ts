import type { HistogramPoint } from "../../codec/remote-write/view/histogram.ts";
import {
  type Description,
  type ExemplarPoint,
  type Lazy,
  type SamplePoint,
  sentMetadata,
  sentSeries,
} from "../../codec/remote-write/view/message.ts";
import type { MetricsFormat } from "../../model/payload.ts";
import type { Labels } from "../../model/series.ts";

/** Given to the parsers as the present time, and so marks the samples of a page that came with no timestamp. */
export const NO_TIMESTAMP = Number.MAX_SAFE_INTEGER;

type Stamped<Point> = Omit<Point, "timestamp"> & { timestamp?: number };

export interface Series {
  labels: Labels;
  samples: Stamped<SamplePoint>[];
  histograms: Stamped<HistogramPoint>[];
  exemplars: Stamped<ExemplarPoint>[];
  metadata?: Description;
}

export interface Metrics {
  series: Series[];
  metadata: (Description & { family: string })[];
}

export interface Counts {
  series: number;
  samples: number;
  histograms: number;
  /** Among the samples and histograms. */
  staleMarkers: number;
  exemplars: number;
  oldest?: number;
  newest?: number;
}

export function readMetrics(message: Uint8Array, format: MetricsFormat): Metrics {
  const series = Array.from(sentSeries(message, format), (read): Series => {
    const { labels, samples, histograms, exemplars, metadata } = read();
    return { labels, samples: all(samples), histograms: all(histograms), exemplars: all(exemplars), metadata };
  });
  return { series, metadata: format === "remote-write-1" ? [...sentMetadata(message)] : [] };
}

function all<Point extends { timestamp: number }>(points: Iterable<Lazy<Point>>): Stamped<Point>[] {
  return Array.from(points, (read) => {
    const point = read();
    return point.timestamp === NO_TIMESTAMP ? { ...point, timestamp: undefined } : point;
  });
}

export function countsOf(series: Series[]): Counts {
  const samples = series.flatMap((each) => each.samples);
  const histograms = series.flatMap((each) => each.histograms);
  const times = Float64Array.from([...samples, ...histograms].flatMap(({ timestamp }) => timestamp ?? [])).sort();
  const values = [...samples.map(({ value }) => value), ...histograms.map(({ sum }) => sum)];
  return {
    series: series.length,
    samples: samples.length,
    histograms: histograms.length,
    staleMarkers: values.filter((value) => value === "stale").length,
    exemplars: series.reduce((sum, { exemplars }) => sum + exemplars.length, 0),
    oldest: times[0],
    newest: times.at(-1),
  };
}
