import { METRIC_FAMILY_TYPE } from "../../codec/metric-family/read.ts";
import type { ScrapeJob, ScrapeProtocol } from "../../config/sections/scrape.ts";
import { exchangeFailure } from "../../http/upstream/exchange-failure.ts";
import { type UpstreamAnswer, upstreamFetch } from "../../http/upstream/fetch.ts";
import { formatBytes } from "../../model/text.ts";
import type { Relay } from "../../runtime/relay.ts";
import { ScrapeFault } from "./fault.ts";

export interface FetchedPage {
  bytes: Uint8Array;
  contentType: string | null;
  /** When the scrape began, which is the time of a sample that has none. */
  atMs: number;
}

const MEDIA_TYPES: Record<ScrapeProtocol, string> = {
  PrometheusProto: `${METRIC_FAMILY_TYPE.replaceAll(" ", "")};escaping=allow-utf-8`,
  "OpenMetricsText1.0.0": "application/openmetrics-text;version=1.0.0;escaping=allow-utf-8",
  "OpenMetricsText0.0.1": "application/openmetrics-text;version=0.0.1",
  "PrometheusText1.0.0": "text/plain;version=1.0.0;escaping=allow-utf-8",
  "PrometheusText0.0.4": "text/plain;version=0.0.4",
};

/** Prometheus 3's, which is what targets are tested with. Some that offer protobuf get it wrong. */
const DEFAULT_PROTOCOLS: ScrapeProtocol[] = [
  "OpenMetricsText1.0.0",
  "OpenMetricsText0.0.1",
  "PrometheusText1.0.0",
  "PrometheusText0.0.4",
];

const REDIRECTS = [301, 302, 303, 307, 308];
const MAX_REDIRECTS = 10;

export async function fetchPage(relay: Relay, job: ScrapeJob): Promise<FetchedPage> {
  const atMs = Date.now();
  const headers = {
    accept: new Headers(job.headers).get("accept") ?? acceptOf(job.scrape_protocols ?? DEFAULT_PROTOCOLS),
    "accept-encoding": "gzip",
    "x-prometheus-scrape-timeout-seconds": String(job.scrape_timeout / 1000),
  };
  const get = (url: string, timeoutMs: number) =>
    upstreamFetch(relay, job, url, { method: "GET", headers, timeoutMs, maxBodyBytes: job.body_size_limit });

  let url = urlOf(job);
  let answer = await get(url, job.scrape_timeout);
  for (let left = job.follow_redirects === false ? 0 : MAX_REDIRECTS; left > 0; left--) {
    const next = redirectWithinOrigin(url, answer);
    if (!next) break;
    url = next;
    answer = await get(url, Math.max(1, atMs + job.scrape_timeout - Date.now()));
  }
  if (answer.status !== 200) throw new ScrapeFault("source", exchangeFailure("the source", answer).message);
  if (answer.truncated) {
    const fix = "narrow `match`, or raise body_size_limit";
    throw new ScrapeFault("page", `the page is over ${formatBytes(job.body_size_limit)}: ${fix}`);
  }
  return { bytes: answer.body, contentType: answer.headers.get("content-type"), atMs };
}

function acceptOf(protocols: readonly ScrapeProtocol[]): string {
  const types = [...new Set(protocols.map((protocol) => MEDIA_TYPES[protocol])), "*/*"];
  return types.map((type, rank) => `${type};q=0.${6 - rank}`).join(",");
}

/** The job's credentials go with each request, so they must not be led to another scheme, host or port. */
function redirectWithinOrigin(from: string, { status, headers }: UpstreamAnswer): string | undefined {
  const location = REDIRECTS.includes(status) && headers.get("location");
  if (!location) return undefined;
  try {
    const to = new URL(location, from);
    return to.origin === new URL(from).origin ? to.origin + to.pathname + to.search : undefined;
  } catch {
    return undefined;
  }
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
