import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startPrometheus } from "../../scripts/rig/prometheus.ts";
import { until } from "../../scripts/rig/until.ts";
import { formatSeries } from "../../src/model/series.ts";
import { startRelay } from "../support/relay.ts";
import { ADMIN_TOKEN, compositeToken, held, recording } from "../support/telemeter.ts";
import { startUpstream } from "../support/upstream.ts";

const TOKEN = "pull-secret-0123456789";
const PUBLIC_PAGE = join(process.env.RELAY_PUBLIC_DATA ?? "", "telemeter/timeseries.txt");
const auth = { admin_token: ADMIN_TOKEN };

async function scraping(url, job) {
  const static_configs = [{ targets: [new URL(url).host] }];
  const prometheus = await startPrometheus({
    scrape_configs: [{ job_name: "source", scrape_interval: "1s", honor_labels: true, static_configs, ...job }],
  });
  onTestFinished(prometheus.stop);
  return prometheus;
}

/** Without the series in which a Prometheus describes its own scrapes, whose values keep changing. */
async function contents(prometheus, matchers) {
  const results = await prometheus.query(`{${matchers},__name__!~"scrape_.+"}`);
  return results.map(({ metric: { _id, ...labels }, value }) => `${formatSeries(labels)} ${value[1]}`).sort();
}

async function throughTheChain(page, atLeast) {
  const exporter = await startUpstream(() => ({ status: 200, body: page }));
  // A rule gives `job` and `instance` to series that deny having them, or the last Prometheus would add its own.
  const metric_relabel_configs = ["job", "instance"].map((label) => ({
    source_labels: [label],
    regex: "",
    target_label: label,
    replacement: "none",
  }));
  const [first, server] = await Promise.all([
    scraping(exporter.url, { honor_timestamps: false, metric_relabel_configs }),
    startRelay({
      config: {
        auth,
        tenants: [{ name: "fleet", token: TOKEN }],
        telemeter: { ratelimit: "1s" },
        federate: { enabled: true },
      },
    }),
  ]);
  const job = {
    name: "cluster",
    url: `${first.url}/federate`,
    interval: "1s",
    telemeter: { url: server.url, id: "c1", token: TOKEN },
  };
  const [client, last] = await Promise.all([
    startRelay({ config: { auth, scrape: [job] } }),
    scraping(server.url, {
      metrics_path: "/federate",
      params: { "match[]": ['{_id="c1"}'] },
      authorization: { credentials: ADMIN_TOKEN },
    }),
  ]);

  const arrived = await until(
    async () => {
      const series = await contents(last, '_id="c1"');
      return series.length >= atLeast && series;
    },
    { timeoutMs: 120_000 },
  );
  expect(arrived).toEqual(await contents(first, 'job!=""'));
  expect(client.output()).not.toContain("scrape_failed");
  await client.stop();
}

test("a real Prometheus is scraped, uploaded to a second relay, and federated by another Prometheus", () =>
  throughTheChain(recording("federate.txt"), 19));

test.runIf(existsSync(PUBLIC_PAGE))("so is the page of a real OpenShift cluster", () =>
  throughTheChain(readFileSync(PUBLIC_PAGE), 232),
);

test("a real Prometheus writes to /metrics/v1/receive under the composite token", async () => {
  const relay = await startRelay({
    config: {
      auth,
      tenants: [{ name: "fleet", token: TOKEN }],
      telemeter: { whitelist: ["orders"] },
      federate: { enabled: true },
    },
  });
  const exporter = await startUpstream(() => ({ status: 200, body: "orders 7\nother 1\n" }));
  const instance = new URL(exporter.url).host;
  const prometheus = await startPrometheus({
    global: { scrape_interval: "1s", external_labels: { _id: "c1" } },
    scrape_configs: [{ job_name: "shop", static_configs: [{ targets: [instance] }] }],
    remote_write: [
      {
        url: `${relay.url}/metrics/v1/receive`,
        authorization: { credentials: compositeToken("c1", TOKEN) },
        queue_config: { batch_send_deadline: "200ms" },
      },
    ],
  });
  onTestFinished(prometheus.stop);
  await until(async () => (await held(relay)).length > 0);
  expect(await held(relay)).toEqual([`orders{_id="c1",instance="${instance}",job="shop"} 7`]);
});
