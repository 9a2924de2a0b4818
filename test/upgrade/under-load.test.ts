// RELAY_SITES sets the number of small sites that send beside the busy ones.
import { join } from "node:path";
import { expect, inject, onTestFinished, test } from "vitest";
import { ADMINISTERED, adminOf } from "../../scripts/bench/administered.ts";
import { NumberRecord } from "../../scripts/chaos/record.ts";
import { keepSending, SHAPES } from "../../scripts/chaos/senders.ts";
import { startUpstream } from "../../scripts/chaos/upstream.ts";
import { Random } from "../../scripts/rig/random.ts";
import { until } from "../../scripts/rig/until.ts";
import { runCli } from "../support/cli.ts";
import { startRelay } from "../support/relay.ts";
import { tokenOf } from "../support/suse.ts";

const BUSY = 3;
const SITES = Number(process.env.RELAY_SITES ?? 200);
const PATIENCE = { timeoutMs: 180_000 + 100 * SITES, intervalMs: 100 };
const released = join(inject("release"), "dist/cli.js");

test("a relay of 0.1.0 that is upgraded under load, and killed as it migrates, loses and reorders nothing", async () => {
  const records = { samples: new NumberRecord("samples", true), bundles: new NumberRecord("bundles", true) };
  const upstream = await startUpstream(records, new Random(1), { hostile: true, backend: "prometheus" });
  onTestFinished(upstream.stop);
  const tenants = Array.from({ length: BUSY + SITES }, (_, index) => `tenant-${index}`).map((name) => ({
    name,
    token: tokenOf(name),
    limits: { active_series: 1000 },
  }));
  const retries = { remote_timeout: "2s", queue_config: { min_backoff: "20ms", max_backoff: "1s" } };
  const config = {
    ...ADMINISTERED,
    tenants,
    remote_write: [{ name: "central", url: upstream.writeUrl, ...retries }],
    suse: { upstream: { url: upstream.suseUrl, flush: { interval: "500ms" }, ...retries } },
  };
  const old = await startRelay({ config, cli: released });
  const admin = adminOf(old);
  const destinations = ["central", "suse"];

  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  const sending = tenants.flatMap(({ name, token }, index) =>
    (index < BUSY ? [SHAPES.busy, SHAPES.reports] : [SHAPES.site]).map((shape) =>
      keepSending({ url: old.url, authorization: `Bearer ${token}` }, shape, name, records[shape.unit], stop.signal),
    ),
  );
  const scoreOf = (unit) => {
    upstream.collect();
    return records[unit].score();
  };
  const grows = (unit, field, by) => {
    const goal = scoreOf(unit)[field] + by;
    return until(() => scoreOf(unit)[field] >= goal, PATIENCE);
  };

  // The old release has delivered some, refused some, and holds a backlog of every tenant.
  await Promise.all([grows("samples", "delivered", 6000), grows("bundles", "delivered", 10)]);
  for (const destination of destinations) await admin.pause({ destination });
  await Promise.all([grows("samples", "acknowledged", 10_000), grows("bundles", "acknowledged", 110)]);
  await old.stop();
  expect(scoreOf("samples").lost).toBeGreaterThan(9000);

  const relay = await startRelay({ config, dataDir: old.dataDir, port: Number(new URL(old.url).port) });
  await grows("samples", "acknowledged", 1);
  await relay.kill();
  await relay.restart();
  for (const destination of destinations) await admin.resume({ destination });
  await grows("samples", "acknowledged", 5000);
  stop.abort();
  await Promise.all(sending);
  upstream.calm();

  const counters = async () => (await admin.status()).destinations.map((destination) => destination.counters);
  await until(async () => scoreOf("samples").lost + scoreOf("bundles").lost === 0, PATIENCE);
  await until(async () => (await counters()).every(({ waiting }) => waiting === 0), PATIENCE);
  const [samples, bundles] = await counters();
  for (const [unit, { accepted, deadLetters, discarded }] of Object.entries({ samples, bundles })) {
    const { acknowledged, refused, outOfOrder } = scoreOf(unit);
    expect(refused).toBeGreaterThan(0);
    expect({ unit, outOfOrder, discarded }).toEqual({ unit, outOfOrder: 0, discarded: 0 });
    expect(accepted).toBeGreaterThanOrEqual(acknowledged);
    expect(deadLetters).toBeGreaterThanOrEqual(refused);
  }

  await relay.stop();
  const back = await runCli(["serve", "--data", old.dataDir, "--listen", "127.0.0.1:0"], { cli: released });
  expect(back.stderr).toContain("Run the newer release");
  expect(back.code).toBe(1);
});
