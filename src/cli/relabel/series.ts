import { decodeText } from "../../config/text.ts";
import { RelayError } from "../../model/error.ts";
import type { Labels } from "../../model/series.ts";
import { ANONYMOUS_TENANT } from "../../model/tenant.ts";
import { parseSeries } from "../../policy/selector.ts";
import { parseSeriesList } from "../../policy/series-list.ts";
import { connect, type RelayOptions } from "../connect.ts";
import { CommandError, EXIT } from "../exit.ts";
import { looksLikeLineProtocol, looksLikeOtlpJson } from "../file-kind.ts";
import { naming, readInput } from "../input.ts";
import { decodeBody, isText } from "../inspect/decode.ts";
import { unwrap } from "../inspect/unwrap.ts";
import { withProgress } from "../output/progress.ts";

export interface SeriesOptions extends RelayOptions {
  series?: string[];
  capture?: string | true;
  seconds: number;
  tenant?: string;
}

const CAPTURE_LIMIT = 1000;

/** Those of the file, then those on the command line, then those captured. */
export async function gatherSeries(file: string | undefined, options: SeriesOptions): Promise<Labels[]> {
  const { series = [], capture } = options;
  if (file === undefined && series.length === 0 && capture === undefined) {
    throw new CommandError("give the series: a file, --series or --capture; or give --test a file of expected results");
  }
  return [
    ...(file === undefined ? [] : await readSeriesFile(file)),
    ...series.map((text) => parseSeries(text, "--series")),
    ...(capture === undefined ? [] : await captureSeries(options)),
  ];
}

async function readSeriesFile(file: string): Promise<Labels[]> {
  const body = await readInput(file);
  return naming(file, () => {
    const series = seriesIn(body);
    if (series.length === 0) throw new RelayError("invalid", 'it holds no series, such as up{job="node"}');
    return series;
  });
}

function seriesIn(body: Uint8Array): Labels[] {
  const { bytes } = unwrap(body);
  if (isText(bytes) && !looksLikeOtlpJson(bytes) && !looksLikeLineProtocol(bytes))
    return parseSeriesList(decodeText(bytes));
  const decoded = decodeBody(body);
  return "series" in decoded ? decoded.series.map(({ labels }) => labels) : [];
}

async function captureSeries(options: SeriesOptions): Promise<Labels[]> {
  const { tenant = ANONYMOUS_TENANT, capture, seconds } = options;
  const selector = capture === true ? undefined : capture;
  const { series } = await withProgress((report) => {
    report(`Capturing the series of ${tenant} for up to ${seconds} seconds`);
    return connect(options).capture({ tenant, selector, seconds, limit: CAPTURE_LIMIT });
  });
  if (series.length > 0) return series;
  throw new CommandError(
    `${tenant} sent no ${selector ? "such " : ""}series in that time: raise --seconds`,
    EXIT.failed,
  );
}
