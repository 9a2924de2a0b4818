import { RelayError } from "../model/error.ts";
import type { Labels } from "../model/series.ts";
import { formatCount } from "../model/text.ts";
import { parseSeries } from "./selector.ts";

/** A comment, or the value that Prometheus's table puts on a line of its own when it is copied. */
const NO_SERIES = /^(?:#|$|[+-]?\d[\d.e+-]*$)/;

/** A series a line, as on an exporter's page or in a query's result. Values and timestamps are ignored. */
export function parseSeriesList(text: string, maxSeries = Number.POSITIVE_INFINITY): Labels[] {
  const series: Labels[] = [];
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    if (NO_SERIES.test(line.trim())) continue;
    checkSeriesCount(series.push(parseSeries(line, `series, line ${index + 1}`)), maxSeries);
  }
  return series;
}

export function checkSeriesCount(count: number, maxSeries: number): void {
  if (count <= maxSeries) return;
  const fix = "Give fewer, or use `telemetry-relay relabel`.";
  throw new RelayError("too_large", `There are more than ${formatCount(maxSeries)} series. ${fix}`);
}
