import { afterAll, expect, test } from "vitest";
import { clusterSeries } from "../../scripts/bench/cluster.ts";
import { RULE_SETS } from "../../scripts/bench/rule-sets.ts";
import { freePort } from "../../scripts/rig/ports.ts";
import { startPrometheus } from "../../scripts/rig/prometheus.ts";
import { until } from "../../scripts/rig/until.ts";
import { formatSeries } from "../../src/model/series.ts";
import { ACTIONS } from "../../src/policy/relabel/action.ts";
import { startRelay } from "../support/relay.ts";
import { startUpstream } from "../support/upstream.ts";

const RULES = [
  ...RULE_SETS.at(-1).rules,
  { source_labels: ["team", "route"], separator: "/É", target_label: "path", action: "lowercase" },
  { source_labels: ["code"], regex: "(?P<class>\\d)\\d+", target_label: "class_$class", replacement: "$0 $$ $1xx" },
  { source_labels: ["__name__"], regex: "(.*)_total", target_label: "__name__", replacement: "$1:count" },
  { action: "hashmod", source_labels: ["__name__", "route"], modulus: 5, target_label: "fifth" },
  { action: "dropequal", source_labels: ["fifth"], target_label: "shard" },
  { action: "keepequal", source_labels: ["job"], target_label: "container" },
  { action: "labelkeep", regex: "[^r].*|route|replica" },
];
const SCRAPED = 3000;

const started = [];
afterAll(() => Promise.all(started.map((prometheus) => prometheus.stop())));

async function startExporter() {
  const cluster = clusterSeries(7);
  const lines = Array.from({ length: SCRAPED }, () => formatSeries(cluster.next().value.labels));
  let scrapes = 0;
  return startUpstream(() => ({ status: 200, body: lines.map((line) => `${line} ${scrapes++}\n`).join("") }));
}

/** The tenant "hop" has no rules, and is sent back into the relay as 2.0. */
async function startRelayBefore(backend) {
  const port = await freePort();
  const tenant = (name, more) => ({ name, token: `token-0123456789-${name}`, ...more });
  const relabelling = (name) => tenant(name, { labels: { via: name }, write_relabel_configs: RULES });
  const again = {
    url: `http://127.0.0.1:${port}/api/v1/write`,
    protobuf_message: "io.prometheus.write.v2.Request",
    authorization: { credentials: tenant("v2").token },
  };
  const config = {
    tenants: [relabelling("v1"), relabelling("v2"), tenant("hop")],
    remote_write: [
      { name: "backend", url: backend.writeUrl, tenants: ["v1", "v2"] },
      { name: "again", mode: "proxy", tenants: ["hop"], ...again },
    ],
  };
  const { url } = await startRelay({ config, port });
  return (name) => ({ url: `${url}/api/v1/write`, authorization: { credentials: tenant(name).token } });
}

test("a Prometheus that applies the rules itself, and the same one sending through the relay, leave the same series", async () => {
  expect(new Set(RULES.map(({ action = "replace" }) => action))).toEqual(new Set(ACTIONS));
  const backend = await startPrometheus();
  started.push(backend);
  const throughRelay = await startRelayBefore(backend);
  const direct = {
    url: backend.writeUrl,
    write_relabel_configs: [...RULES, { target_label: "via", replacement: "direct" }],
  };
  const targets = [new URL((await startExporter()).url).host];
  const sender = await startPrometheus({
    scrape_configs: [{ job_name: "cluster", scrape_interval: "2s", honor_labels: true, static_configs: [{ targets }] }],
    remote_write: [direct, throughRelay("v1"), throughRelay("hop")].map((entry, index) => ({
      name: `queue-${index}`,
      queue_config: { batch_send_deadline: "200ms" },
      ...entry,
    })),
  });
  started.push(sender);

  // Each queue has one shard, so once a later scrape has arrived, all before it have.
  const arrivedUntil = async (via) => Number((await backend.query(`max(timestamp(up{via="${via}"}))`))[0]?.value[1]);
  const cutoff = (await until(() => arrivedUntil("direct"), { timeoutMs: 120_000 })) + 3;
  for (const via of ["direct", "v1", "v2"]) await until(async () => (await arrivedUntil(via)) > cutoff);

  async function stored(via) {
    const series = await backend.query(`{via="${via}"}[10m]`, cutoff * 1000);
    return series.map(({ metric: { via: _, ...labels }, values }) => `${formatSeries(labels)} ${values}`).sort();
  }
  const expected = await stored("direct");
  expect(expected.length).toBeGreaterThan(SCRAPED / 4);
  expect(expected.length).toBeLessThan(SCRAPED * 0.8);
  expect(await stored("v1")).toEqual(expected);
  expect(await stored("v2")).toEqual(expected);
});
