import { spawnSync } from "node:child_process";
import { expect, it, onTestFinished } from "vitest";
import { findProgram } from "../../scripts/rig/program.ts";
import { startPrometheus } from "../../scripts/rig/prometheus.ts";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { startRelay } from "../support/relay.ts";

it("systemd finds nothing wrong with the unit", () => {
  const analyze = findProgram("systemd-analyze", "systemd");
  const { status, stderr } = spawnSync(analyze, ["verify", "examples/telemetry-relay.service"], { encoding: "utf8" });
  expect(stderr).not.toContain("telemetry-relay.service");
  expect(status).toBe(0);
});

it("two relays side by side leave no gap when one dies with a backlog and returns later", async () => {
  const backend = await startPrometheus({ storage: { tsdb: { out_of_order_time_window: "1h" } } });
  onTestFinished(backend.stop);
  const token = "the-token-of-the-site";
  const config = {
    tenants: [{ name: "site", token }],
    remote_write: [{ url: backend.writeUrl, queue_config: { max_backoff: "1s" } }],
  };
  const [primary, standby] = await Promise.all([startRelay({ config }), startRelay({ config })]);
  const start = Date.now() - 60_000;
  const send = ({ url }, step) =>
    createClient({ url, token }).importText({ body: `step ${step} ${start + step * 1000}\n` });
  const stored = async () => (await backend.query("step[10m]"))[0].values.map(([, value]) => Number(value));

  await backend.pause();
  await send(primary, 1);
  await primary.kill();
  await backend.start();
  await send(standby, 2);
  expect(await until(stored)).toEqual([2]);
  await primary.restart();
  await until(async () => (await stored()).length === 2);
  expect(await stored()).toEqual([1, 2]);
});
