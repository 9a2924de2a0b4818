import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { ADMINISTERED, adminOf, drained } from "../../scripts/bench/administered.ts";
import { startPrometheus } from "../../scripts/rig/prometheus.ts";
import { Random } from "../../scripts/rig/random.ts";
import { until } from "../../scripts/rig/until.ts";
import { formatSeries } from "../../src/model/series.ts";
import { write } from "../support/metrics.ts";
import { startRelay } from "../support/relay.ts";
import { tokenOf } from "../support/suse.ts";

const MINUTE = 60_000;
const SCRAPE_MS = 15_000;
const SCRAPES = 160;
const START = Math.floor(Date.now() / MINUTE) * MINUTE - 45 * MINUTE;
const END = START + SCRAPES * SCRAPE_MS;
const SITES = ["north", "south"];

/** Each pod with the scrapes that it lives for, and those at which it restarts. */
const PODS = [
  { pod: "steady", from: 0, to: SCRAPES, restarts: [] },
  { pod: "crashing", from: 0, to: SCRAPES, restarts: [30, 71, 73] },
  { pod: "old", from: 0, to: 90, restarts: [] },
  { pod: "new", from: 85, to: SCRAPES, restarts: [130] },
];

const shared = { interval: "1m", grace: "15s" };
const RULES = [
  {
    match: ["requests_total", "wait_seconds_bucket"],
    without: ["pod"],
    outputs: ["total", "total_prometheus", "increase", "increase_prometheus"],
  },
  { match: 'requests_total{pod="steady"}', by: ["code"], outputs: ["rate_sum", "rate_avg"] },
  {
    match: "queue_depth",
    without: ["pod"],
    outputs: ["sum", "sum_samples", "count_samples", "count_series", "min", "max", "avg"],
  },
  { match: "queue_depth", outputs: ["last", "stddev", "stdvar", "quantiles(1)"] },
  { match: 'size_bytes{pod=~"steady|old"}', without: ["pod"], outputs: ["total"] },
].map((rule) => ({ ...shared, ...rule }));

/** What a counter gained in the range, sample by sample. PromQL's own `increase` extrapolates, and this does not. */
const gained = (counter, within) =>
  `sum_over_time((${counter} - ${counter} offset 15s >= 0 or (${counter} * 1 and ${counter} offset 15s))[${within}:15s])`;
const gauge = (across, over) => `${across} without (pod) (${over}_over_time(queue_depth[1m]))`;
const steadyRate = `sum by (site, code) (${gained('requests_total{pod="steady"}', "59s")}) / 60`;
const sinceStart = (part) => {
  const size = 'size_bytes{pod=~"steady|old"}';
  return `sum without (pod) (${part}(${size} @ ${START / 1000 + 15}) * -1 + (${part}(${size}) or ${part}(${size} @ ${START / 1000 + 90 * 15})))`;
};

/** Each aggregate, and the PromQL over the raw series that must give the same. */
const EQUIVALENTS = {
  ...Object.fromEntries(
    ["requests_total", "wait_seconds_bucket"].flatMap((counter) =>
      Object.entries({ total: "1h", total_prometheus: "1h", increase: "59s", increase_prometheus: "59s" }).map(
        ([output, within]) => [`${counter}:1m_without_pod_${output}`, `sum without (pod) (${gained(counter, within)})`],
      ),
    ),
  ),
  "requests_total:1m_by_code_rate_sum": steadyRate,
  "requests_total:1m_by_code_rate_avg": steadyRate,
  "queue_depth:1m_without_pod_sum": gauge("sum", "last"),
  "queue_depth:1m_without_pod_sum_samples": gauge("sum", "sum"),
  "queue_depth:1m_without_pod_count_samples": gauge("sum", "count"),
  "queue_depth:1m_without_pod_count_series": gauge("count", "count"),
  "queue_depth:1m_without_pod_min": gauge("min", "min"),
  "queue_depth:1m_without_pod_max": gauge("max", "max"),
  "queue_depth:1m_without_pod_avg": `${gauge("sum", "sum")} / ${gauge("sum", "count")}`,
  "queue_depth:1m_last": "last_over_time(queue_depth[1m])",
  "queue_depth:1m_stddev": "stddev_over_time(queue_depth[1m])",
  "queue_depth:1m_stdvar": "stdvar_over_time(queue_depth[1m])",
  "queue_depth:1m_quantiles": 'label_replace(quantile_over_time(1, queue_depth[1m]), "quantile", "1", "", "")',
  "histogram_count(size_bytes:1m_without_pod_total)": sinceStart("histogram_count"),
  "histogram_sum(size_bytes:1m_without_pod_total)": sinceStart("histogram_sum"),
};

/** Gives a function that makes one pod's series for each scrape in turn. */
function podOf({ pod, restarts }, random) {
  let counts;
  return (scrape) => {
    const gain = restarts.includes(scrape) ? () => 1 : () => 2 + random.int(0, 50);
    counts = [0, 1, 2, 3].map((index) => (restarts.includes(scrape) ? 0 : (counts?.[index] ?? 1000)) + gain());
    const [ok, failed, quick, slow] = counts;
    const timestamp = START + scrape * SCRAPE_MS + 7000;
    const float = (__name__, labels, value) => ({
      labels: { __name__, pod, ...labels },
      samples: [{ value, timestamp }],
    });
    const histogram = {
      count: { case: "countInt", value: BigInt(quick + slow) },
      sum: 3 * quick + 7 * slow,
      positiveSpans: [{ offset: 2, length: 2 }],
      positiveDeltas: [BigInt(quick), BigInt(slow - quick)],
      timestamp: BigInt(timestamp),
    };
    return [
      float("requests_total", { code: "200" }, ok),
      float("requests_total", { code: "500" }, failed),
      float("wait_seconds_bucket", { le: "1" }, quick),
      float("wait_seconds_bucket", { le: "+Inf" }, quick + slow),
      float("queue_depth", {}, random.int(0, 2000) / 8 - 20),
      { labels: { __name__: "size_bytes", pod }, histograms: [histogram] },
    ];
  };
}

/** The value of each series at the end of each window. The first window has only a part of an increase. */
async function pointsOf({ url }, query) {
  const bounds = { start: `${START / 1000 + 120}`, end: `${END / 1000}`, step: "60" };
  const body = new URLSearchParams({ query, ...bounds });
  const { data, error } = await (await fetch(`${url}/api/v1/query_range`, { method: "POST", body })).json();
  expect(error).toBeUndefined();
  return Object.fromEntries(
    data.result.flatMap(({ metric: { __name__, ...labels }, values }) =>
      values.map(([time, value]) => [`${formatSeries(labels)} at ${time}`, Number(value)]),
    ),
  );
}

test("aggregates agree with PromQL over the raw series, through an outage and kills", {
  timeout: 600_000,
}, async () => {
  const flags = ["--enable-feature=native-histograms"];
  // With so short a lookback, a query finds an aggregate only at its own timestamp.
  const [raw, summed] = await Promise.all([
    startPrometheus({}, flags),
    startPrometheus({}, [...flags, "--query.lookback-delta=1s"]),
  ]);
  onTestFinished(() => Promise.all([raw.stop(), summed.stop()]));
  const queue_config = { batch_send_deadline: "100ms", max_backoff: "1s" };
  const relay = await startRelay({
    config: {
      ...ADMINISTERED,
      tenant_label: "site",
      tenants: SITES.map((name) => ({ name, token: tokenOf(name) })),
      remote_write: [
        { name: "raw", url: raw.writeUrl, queue_config },
        { name: "summed", url: summed.writeUrl, queue_config, stream_aggregation: RULES },
      ],
    },
  });
  const random = new Random(16);
  const senders = SITES.flatMap((site) => PODS.map((pod) => ({ ...pod, site, next: podOf(pod, random) })));
  const crash = () => relay.kill().then(() => relay.restart());
  const events = { 25: crash, 40: summed.pause, 71: crash, 101: crash, 120: summed.start, 142: crash };

  for (let scrape = 0; scrape < SCRAPES; scrape++) {
    const sending = senders
      .filter(({ from, to }) => from <= scrape && scrape < to)
      .map(({ site, next }) => {
        const series = next(scrape);
        const isTaken = async () => (await write(relay, series, { token: tokenOf(site) })).status === 204;
        return until(isTaken, { timeoutMs: 120_000 });
      });
    // A kill falls among requests in flight. Prometheus stops and starts while the samples keep coming.
    const event = events[scrape] && Promise.race(sending).then(events[scrape]);
    await Promise.all([...sending, sleep(250), events[scrape] === crash && event]);
  }
  const admin = adminOf(relay);
  await until(async () => (await admin.status()).aggregation.every(({ openWindows }) => openWindows === 0));
  const lastOnes = () => summed.query('count({__name__=~".+:1m_.+"})', END);
  await until(async () => (await lastOnes()).length > 0);
  await drained(admin);

  for (const [aggregate, promql] of Object.entries(EQUIVALENTS)) {
    const wanted = Object.entries(await pointsOf(raw, promql));
    expect(wanted.length, promql).toBeGreaterThanOrEqual(SITES.length * 39);
    const near = Object.fromEntries(wanted.map(([point, value]) => [point, expect.closeTo(value, 6)]));
    await expect.poll(() => pointsOf(summed, aggregate), { message: aggregate, timeout: 20_000 }).toEqual(near);
  }
  expect(await summed.query('{__name__=~"requests_total|queue_depth"}[1h]')).toEqual([]);
  expect((await admin.status()).aggregation.map(({ late }) => late)).toEqual(RULES.map(() => 0));
});
