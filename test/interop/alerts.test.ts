import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { startPrometheus } from "../../scripts/rig/prometheus.ts";
import { until } from "../../scripts/rig/until.ts";
import { startFleet } from "../support/fleet.ts";
import { page } from "../support/own-metrics.ts";
import { scratchFolder } from "../support/relay.ts";
import { ADMIN_TOKEN, tokenOf } from "../support/suse.ts";

/** The shipped rules run with their minutes shortened to this, and so with a scrape every 15 of their seconds. */
const MINUTE_MS = 4000;

const rules = join(scratchFolder(), "alerts.yaml");
const shipped = readFileSync("monitoring/alerts.yaml", "utf8");
writeFileSync(
  rules,
  shipped.replace(/(?<=for: |\[|offset )(\d+)m\b/g, (_, minutes) => `${minutes * MINUTE_MS}ms`),
);

const backend = await startPrometheus();
const { relay, admin, as, send, config } = await startFleet({
  tenant_label: "site",
  tenant_defaults: { expect_data_every: `${MINUTE_MS}ms` },
  remote_write: [{ name: "central", url: backend.writeUrl, queue_config: { batch_send_deadline: "200ms" } }],
  storage: { max_bytes: "2MiB" },
});
const senders = new Set([tokenOf("listed"), (await admin.addTenant({ name: "plant" })).token]);
const sending = setInterval(() => {
  for (const token of senders) void send(token);
}, 500);
const prometheus = await startPrometheus({
  global: { scrape_interval: "1s", evaluation_interval: "1s" },
  rule_files: [rules],
  scrape_configs: [
    {
      job_name: "relay",
      authorization: { credentials: ADMIN_TOKEN },
      static_configs: [{ targets: [new URL(relay.url).host] }],
    },
  ],
});
afterAll(() => {
  clearInterval(sending);
  return Promise.all([prometheus.stop(), backend.stop()]);
});

/** The labels of each instance, once the alert fires. It must within five of the rules' minutes. */
function fired(name) {
  const firing = async () => {
    const found = await prometheus.query(`ALERTS{alertname="TelemetryRelay${name}",alertstate="firing"}`);
    return found.length > 0 && found.map(({ metric }) => metric);
  };
  return until(firing, { what: name, timeoutMs: 5 * MINUTE_MS });
}

test("a healthy fleet raises nothing", async () => {
  await until(async () => (await prometheus.query("count_over_time(telemetry_relay_build_info[1m]) > 5")).length);
  expect(await prometheus.query("ALERTS")).toEqual([]);
});

test("a silent site and a failed reload each raise their alert", async () => {
  senders.delete(tokenOf("listed"));
  await relay.reload({ ...config, misspelt: true });
  const [silent, reload] = await Promise.all([fired("TenantSilent"), fired("ReloadFailed")]);
  expect(silent).toMatchObject([{ tenant: "listed" }]);
  expect(reload).toMatchObject([{ job: "relay" }]);
});

test("an outage raises its alert", async () => {
  await backend.pause();
  expect(await fired("Outage")).toMatchObject([{ destination: "central" }]);
});

test("storage that the outage fills raises its alert, and makes no refused site silent", async () => {
  const sender = as([...senders][0]);
  const isRefused = () =>
    sender.importText(page("filler", 10_000)).then(
      () => false,
      ({ status }) => status === 503,
    );
  await until(isRefused, { intervalMs: 1 });
  expect(await fired("StorageFull")).toMatchObject([{ job: "relay" }]);
  expect((await admin.readTenant({ name: "plant" })).states).not.toContain("silent");
});

test("a relay that has died raises its alert", async () => {
  await relay.kill();
  expect(await fired("Down")).toMatchObject([{ job: "relay" }]);
});
