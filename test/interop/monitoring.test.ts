import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { afterAll, expect, test } from "vitest";
import { parse } from "yaml";
import { findProgram } from "../../scripts/rig/program.ts";
import { startPrometheus } from "../../scripts/rig/prometheus.ts";
import { buildReport } from "../../scripts/rig/suse-report.ts";
import { startSuseServer } from "../../scripts/rig/suse-server.ts";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { page } from "../support/own-metrics.ts";
import { startRelay } from "../support/relay.ts";
import { encodeWrite, V1 } from "../support/remote-write.ts";
import { startUpstream } from "../support/upstream.ts";

const ADMIN = "admin-token-0123456789";
const READ = "read-token-0123456789";
const PLANT = "plant-token-0123456789";

const dashboard = JSON.parse(readFileSync("monitoring/dashboard.json", "utf8"));
const alerts = parse(readFileSync("monitoring/alerts.yaml", "utf8")).groups.flatMap(({ rules }) => rules);

function promtool(args, input = "") {
  const { status, stdout, stderr } = spawnSync(findProgram("promtool", "prometheus"), args, {
    input,
    encoding: "utf8",
  });
  return { status, output: stdout + stderr };
}

// A relay on which everything has happened, so that every metric has a series.
const [healthy, refusing, source] = await Promise.all([
  startUpstream(),
  startUpstream(() => ({ status: 401 })),
  startUpstream(() => ({ status: 200, headers: { "content-type": "text/plain" }, body: "up 1\n" })),
]);
const suse = await startSuseServer();
const relay = await startRelay({
  config: {
    auth: { admin_token: ADMIN, read_token: READ },
    tenants: [
      { name: "plant", token: PLANT, write_relabel_configs: [{ source_labels: ["n"], regex: "0", action: "drop" }] },
    ],
    remote_write: [
      { name: "central", url: healthy.url },
      { name: "locked", url: refusing.url },
    ],
    suse: { upstream: { url: suse.url, flush: { bundles: 1 } } },
    scrape: [{ name: "node", url: source.url, interval: "5s", tenant: "plant" }],
  },
});
const sender = createClient({ url: relay.url, token: PLANT });
const prometheus = await startPrometheus({
  global: { scrape_interval: "1s", evaluation_interval: "1s" },
  rule_files: [resolve("monitoring/alerts.yaml")],
  scrape_configs: [
    {
      job_name: "relay",
      authorization: { credentials: READ },
      static_configs: [{ targets: [new URL(relay.url).host] }],
    },
  ],
});
afterAll(() => Promise.all([prometheus.stop(), suse.stop()]));

async function sendTraffic() {
  await sender.importText(page("up", 20));
  await sender
    .write({ body: encodeWrite(V1, [{ labels: { nameless: "yes" }, samples: [{ value: 1, timestamp: 1 }] }]) })
    .catch(() => {});
  await sender.report({ body: buildReport() });
}

test("promtool passes the tests of the alert rules, which cover every alert", () => {
  expect(promtool(["check", "rules", "--lint-fatal", "monitoring/alerts.yaml"])).toMatchObject({ status: 0 });
  expect(promtool(["test", "rules", "monitoring/alerts.test.yaml"])).toMatchObject({ status: 0 });
  const cases = parse(readFileSync("monitoring/alerts.test.yaml", "utf8")).tests.flatMap(
    (each) => each.alert_rule_test,
  );
  const fired = cases.filter(({ exp_alerts }) => exp_alerts?.length > 0).map(({ alertname }) => alertname);
  expect(new Set(fired)).toEqual(new Set(alerts.map(({ alert }) => alert)));
});

test("every panel of the dashboard has data in a Prometheus that scrapes the relay", async () => {
  let empty = dashboard.panels
    .flatMap(({ targets = [] }) => targets)
    .map(({ expr }) => expr.replaceAll("$__rate_interval", "1m").replace(/\$(instance|destination|tenant)/g, ".*"));
  expect(empty.length).toBeGreaterThan(10);
  async function ask() {
    await sendTraffic();
    const answers = await Promise.all(empty.map((query) => prometheus.query(query)));
    empty = empty.filter((_, index) => !answers[index].some(({ value }) => Number.isFinite(Number(value[1]))));
    return empty;
  }
  await expect.poll(ask, { timeout: 90_000, interval: 1000 }).toEqual([]);
});

test("every variable of the dashboard has values", async () => {
  for (const { query } of dashboard.templating.list.filter(({ type }) => type === "query")) {
    const [, metric, label] = /^label_values\((\w+), (\w+)\)$/.exec(query);
    expect(await prometheus.query(`${metric}{${label}!=""}`), query).not.toEqual([]);
  }
});

test("a refused credential raises its alert, and every rule evaluates without error", async () => {
  const [{ metric }] = await until(async () => {
    const pending = await prometheus.query('ALERTS{alertname="TelemetryRelayDestinationHeld"}');
    return pending.length > 0 && pending;
  });
  expect(metric.destination).toBe("locked");
  for (const { expr } of alerts) await expect(prometheus.query(expr)).resolves.toBeInstanceOf(Array);
});

test("promtool finds nothing wrong with /metrics", async () => {
  const text = await createClient({ url: relay.url, token: READ }).metrics();
  expect(text).toContain('telemetry_relay_scrape_up{scrape="node"} 1');
  expect(promtool(["check", "metrics"], text)).toEqual({ status: 0, output: "" });
});
