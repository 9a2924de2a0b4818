import { expect, onTestFinished, test } from "vitest";
import { startPrometheus } from "../../scripts/rig/prometheus.ts";
import { until } from "../../scripts/rig/until.ts";
import { V2_MESSAGE } from "../support/metrics.ts";
import { startRelay } from "../support/relay.ts";
import { startUpstream } from "../support/upstream.ts";

const tokenOf = (name) => `the-token-of-tenant-${name}`;

// Debian's Prometheus knows only 1.0, so the 2.0 destinations get there by falling back.
const PATHS = {
  staged: { mode: "staged" },
  proxy: { mode: "proxy" },
  "staged-2.0": { mode: "staged", protobuf_message: V2_MESSAGE },
  "proxy-2.0": { mode: "proxy", protobuf_message: V2_MESSAGE },
};

test("a Prometheus behind the relay holds what the one before it scraped, in both modes", async () => {
  const names = Object.keys(PATHS);
  const central = await startPrometheus();
  onTestFinished(central.stop);
  const relay = await startRelay({
    config: {
      tenants: names.map((name) => ({ name, token: tokenOf(name), labels: { path: name } })),
      remote_write: names.map((name) => ({ name, tenants: [name], url: central.writeUrl, ...PATHS[name] })),
    },
  });
  let scrapes = 0;
  const exporter = await startUpstream(() => {
    const leaving = ++scrapes <= 3 ? "mill_leaving 1\n" : "";
    const body = `mill_sacks_total{kind="rye ü"} ${scrapes * 1.1}\nmill_odd{v="nan"} NaN\nmill_odd{v="inf"} -Inf\n${leaving}`;
    return { status: 200, headers: { "content-type": "text/plain" }, body };
  });
  const site = await startPrometheus({
    scrape_configs: [
      { job_name: "mill", scrape_interval: "500ms", static_configs: [{ targets: [new URL(exporter.url).host] }] },
    ],
    remote_write: names.map((name) => ({
      name,
      url: `${relay.url}/api/v1/write`,
      authorization: { credentials: tokenOf(name) },
      queue_config: { batch_send_deadline: "200ms" },
    })),
  });
  onTestFinished(site.stop);

  await until(() => scrapes >= 8, { timeoutMs: 120_000 });
  const at = Date.now();
  const samples = async (prometheus, matchers) =>
    (await prometheus.query(`{job="mill"${matchers}}[1h]`, at)).map(({ metric: { path: _, ...metric }, values }) => ({
      metric,
      values,
    }));
  await until(async () => Number((await site.query("timestamp(up)"))[0].value[1]) * 1000 > at);
  const scraped = await samples(site, "");
  expect(scraped.map(({ metric }) => metric.__name__)).toEqual(
    expect.arrayContaining(["mill_leaving", "mill_odd", "up"]),
  );

  for (const name of names) {
    await expect.poll(() => samples(central, `,path="${name}"`), { timeout: 60_000 }).toEqual(scraped);
    // Only its stale marker takes a series out of an instant query this soon.
    expect(await central.query(`mill_leaving{path="${name}"}`, at)).toEqual([]);
  }
});
