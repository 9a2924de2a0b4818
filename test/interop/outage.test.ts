import { setTimeout as sleep } from "node:timers/promises";
import { test } from "vitest";
import { ADMINISTERED, adminOf, drained } from "../../scripts/bench/administered.ts";
import { startPrometheus } from "../../scripts/rig/prometheus.ts";
import { createClient } from "../../src/client/index.ts";
import { range } from "../support/channels.ts";
import { startRelay } from "../support/relay.ts";
import { encodeWrite, V1 } from "../support/remote-write.ts";
import { tokenOf } from "../support/suse.ts";

const MINUTE = 60_000;

/** `seriesByTenant` send through a relay, with default queue settings but for `queue_config`, to a real Prometheus. */
async function start({ onTestFinished }, seriesByTenant, queue_config = {}) {
  const prometheus = await startPrometheus();
  onTestFinished(() => prometheus.stop());
  const tenants = Object.keys(seriesByTenant).map((name) => ({ name, token: tokenOf(name), labels: { site: name } }));
  const remote_write = [{ url: prometheus.writeUrl, queue_config }];
  const relay = await startRelay({ config: { ...ADMINISTERED, tenants, remote_write } });

  /** One request of each tenant, with a sample at each of `times` in each of its series. */
  async function write(times) {
    const samples = times.map((timestamp) => ({ value: 1, timestamp }));
    const writes = Object.entries(seriesByTenant).map(([tenant, count]) => {
      const series = range(count).map((id) => ({ labels: { __name__: "steady", id: String(id) }, samples }));
      return createClient({ url: relay.url, token: tokenOf(tenant) }).write({ body: encodeWrite(V1, series) });
    });
    await Promise.all(writes);
  }

  /** For each tenant, how many of its series have exactly `samples` samples. */
  async function wholeSeries(samples) {
    const found = await prometheus.query(`count by (site) (count_over_time(steady[4h]) == ${samples})`);
    return Object.fromEntries(found.map(({ metric, value }) => [metric.site, Number(value[1])]));
  }
  return { prometheus, admin: adminOf(relay), write, wholeSeries };
}

test.concurrent("a Prometheus that is stopped for a minute under load ends with no gap", async (context) => {
  const seriesByTenant = { plant: 500, office: 100 };
  const { prometheus, admin, write, wholeSeries } = await start(context, seriesByTenant);
  let written = 0;
  let loaded = true;
  const load = (async () => {
    for (; loaded; written++) await Promise.all([write([Date.now()]), sleep(250)]);
  })();

  await sleep(3000);
  await prometheus.pause();
  await sleep(MINUTE);
  const { destinations } = await admin.status();
  await prometheus.start();
  await sleep(3000);
  loaded = false;
  await load;
  await drained(admin);

  context.expect(destinations[0].state).toBe("retrying");
  context.expect(await wholeSeries(written)).toEqual(seriesByTenant);
});

test.concurrent("a Prometheus that is sent three hours of backlog from five tenants refuses none of it", async (context) => {
  const seriesByTenant = { tiny: 1, small: 5, medium: 30, large: 150, huge: 600 };
  const { prometheus, admin, write, wholeSeries } = await start(context, seriesByTenant, {
    max_samples_per_send: 2000,
  });
  await prometheus.pause();
  const begin = Date.now() - 181 * MINUTE;
  for (let minute = 0; minute < 180; minute += 2) await write([0, 1].map((step) => begin + (minute + step) * MINUTE));

  await prometheus.start();
  await drained(admin);

  context
    .expect((await admin.status()).destinations[0].counters)
    .toMatchObject({ delivered: 786 * 180, deadLetters: 0 });
  context.expect(await wholeSeries(180)).toEqual(seriesByTenant);
});
