import { METRIC_FAMILY_TYPE } from "../../codec/metric-family/read.ts";
import type { ScrapeJob } from "../../config/sections/scrape.ts";
import { upstreamFetch } from "../../http/upstream/fetch.ts";
import { formatBytes } from "../../model/text.ts";
import type { Relay } from "../../runtime/relay.ts";
import { exchangeFailure } from "./failure.ts";

export interface FetchedPage {
  bytes: Uint8Array;
  contentType: string | null;
  /** When the scrape began, which is the time of a sample that has none. */
  atMs: number;
}

/** Protobuf first: it is the cheapest to read, and the only format that has native histograms. */
const ACCEPT = [
  METRIC_FAMILY_TYPE.replaceAll(" ", ""),
  "application/openmetrics-text;version=1.0.0;q=0.8",
  "text/plain;version=0.0.4;q=0.5",
]
  .map((type) => `${type};escaping=allow-utf-8`)
  .concat("*/*;q=0.1")
  .join(",");

export async function fetchPage(relay: Relay, job: ScrapeJob): Promise<FetchedPage> {
  const atMs = Date.now();
  const answer = await upstreamFetch(relay, job, urlOf(job), {
    method: "GET",
    headers: {
      accept: new Headers(job.headers).get("accept") ?? ACCEPT,
      "accept-encoding": "gzip",
      "x-prometheus-scrape-timeout-seconds": String(job.scrape_timeout / 1000),
    },
    timeoutMs: job.scrape_timeout,
    maxBodyBytes: job.body_size_limit,
  });
  if (answer.status !== 200) throw exchangeFailure("the source", answer);
  if (answer.truncated) {
    throw new Error(`the page is over ${formatBytes(job.body_size_limit)}: narrow \`match\`, or raise body_size_limit`);
  }
  return { bytes: answer.body, contentType: answer.headers.get("content-type"), atMs };
}

function urlOf({ url: given, match }: ScrapeJob): string {
  const url = new URL(given);
  for (const selector of match) url.searchParams.append("match[]", selector);
  // Prometheus answers with an empty page when it is given no selector.
  if (/\/federate\/?$/.test(url.pathname) && !url.searchParams.has("match[]")) {
    url.searchParams.append("match[]", '{__name__=~".+"}');
  }
  return url.href;
}
