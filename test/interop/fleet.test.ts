// The relay's main job, whole. RELAY_SITES sets the number of simulated sites. RELAY_RELEASED_CLI may name the
// dist/cli.js of a built release, which then first stages a request of every site.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { adminOf, drained } from "../../scripts/bench/administered.ts";
import { authorization, startVmagent } from "../../scripts/bench/contender.ts";
import { endpointAt, Fleet } from "../../scripts/bench/fleet.ts";
import { send, sendAll } from "../../scripts/bench/load.ts";
import { freePort } from "../../scripts/rig/ports.ts";
import { startPrometheus } from "../../scripts/rig/prometheus.ts";
import { until } from "../../scripts/rig/until.ts";
import { range, sorted } from "../support/channels.ts";
import { scratchFolder, startRelay } from "../support/relay.ts";
import { SAVED, savedConfig } from "../support/saved.ts";
import { tokenOf } from "../support/suse.ts";

const SITES = Number(process.env.RELAY_SITES ?? 100);
const SERIES = 10;
const PATIENCE = { timeoutMs: 120_000 + 60 * SITES, intervalMs: 250 };

const valuesOf = (results) => results.flatMap(({ values }) => values.map(([, value]) => Number(value)));

/** Its own storage says what it has sent. */
async function startSendingPrometheus(url) {
  const address = `127.0.0.1:${await freePort()}`;
  const prometheus = await startPrometheus({
    // Nothing listens there, which still gives `up` at every scrape.
    scrape_configs: [{ job_name: "real", scrape_interval: "1s", static_configs: [{ targets: [address] }] }],
    remote_write: [
      { url, authorization: { credentials: tokenOf("prometheus") }, queue_config: { batch_send_deadline: "1s" } },
    ],
  });
  onTestFinished(prometheus.stop);
  return prometheus;
}

/** A vmagent that is given a numbered sample five times a second. Gives a function that stops that, and says how many. */
async function startSendingVmagent(url) {
  const address = `127.0.0.1:${await freePort()}`;
  const flags = [`-remoteWrite.bearerToken=${tokenOf("vmagent")}`, "-remoteWrite.queues=1"];
  const vmagent = await startVmagent(address, url, scratchFolder(), flags);
  let [sent, sending] = [0, true];
  const loop = (async () => {
    while (sending) {
      const post = {
        path: "/api/v1/import/prometheus",
        headers: {},
        body: Buffer.from(`pushed ${++sent} ${Date.now()}\n`),
      };
      expect((await send({ url: `http://${address}`, authorization }, post)).status).toBe(204);
      await sleep(200);
    }
  })();
  async function finish() {
    sending = false;
    await loop;
    return sent;
  }
  onTestFinished(() => finish().finally(() => vmagent.stop("SIGKILL")));
  return finish;
}

test(`released data, Prometheus, vmagent and ${SITES} sites all reach a Prometheus through an outage and kills`, {
  timeout: 4 * PATIENCE.timeoutMs,
}, async () => {
  const backend = await startPrometheus({}, ["--storage.tsdb.retention.time=100y"]);
  onTestFinished(backend.stop);
  const dataDir = scratchFolder();
  execFileSync("tar", ["-xzf", "test/fixtures/saved/0.1.0.tar.gz", "-C", dataDir]);
  const { delivered } = JSON.parse(readFileSync(join(dataDir, "notes.json"), "utf8"));
  const fleet = new Fleet(SITES, SERIES);
  const saved = savedConfig(backend.writeUrl);
  const config = {
    auth: saved.auth,
    tenants: [
      ...saved.tenants,
      ...fleet.sites,
      ...["prometheus", "vmagent"].map((name) => ({ name, token: tokenOf(name) })),
    ],
    remote_write: [{ name: "central", url: backend.writeUrl, queue_config: { max_backoff: "2s" } }],
    suse: {},
  };
  const sendFromEverySite = ({ url }) => sendAll(endpointAt(url), fleet.shots(), 32);
  if (process.env.RELAY_RELEASED_CLI) {
    const released = await startRelay({ dataDir, config, cli: process.env.RELAY_RELEASED_CLI });
    await sendFromEverySite(released);
    await released.kill();
  }

  const relay = await startRelay({ dataDir, config });
  const admin = adminOf(relay);
  const central = async () => (await admin.status()).destinations.find(({ name }) => name === "central");
  const prometheus = await startSendingPrometheus(`${relay.url}/api/v1/write`);
  const finishVmagent = await startSendingVmagent(`${relay.url}/api/v1/write`);
  await sendFromEverySite(relay);
  // The saved directory has the destination paused.
  await admin.resume({ destination: "central" });
  await until(async () => (await backend.query('up{job="real"}')).length > 0, PATIENCE);

  await backend.pause();
  await sendFromEverySite(relay);
  await until(async () => (await central()).state === "retrying", PATIENCE);
  await relay.kill();
  await relay.restart();
  await sendFromEverySite(relay);
  const before = (await central()).counters.delivered;
  await backend.start();
  await until(async () => (await central()).counters.delivered > before, { ...PATIENCE, intervalMs: 10 });
  await relay.kill();
  await relay.restart();
  await sendFromEverySite(relay);
  const [pushed, end] = [await finishVmagent(), Date.now()];

  await until(async () => valuesOf(await backend.query("pushed[1d]")).includes(pushed), PATIENCE);
  await until(async () => (await backend.query('up{job="real"}[1d]'))[0].values.at(-1)[0] > end / 1000, PATIENCE);
  const scraped = await prometheus.query('up{job="real"}[1d]', end);
  await prometheus.stop();
  await drained({ status: async () => ({ destinations: [await central()] }) });

  expect(await backend.query('up{job="real"}[1d]', end)).toEqual(scraped);
  expect(valuesOf(await backend.query("pushed[1d]"))).toEqual(range(pushed));
  const migrated = valuesOf(await backend.query("saved[1d]", Date.UTC(2026, 0, 1, 1)));
  expect(sorted([...delivered, ...migrated])).toEqual(range(SAVED.samples));
  const values = valuesOf(await backend.query('{cluster=~"site-.+"}[1d]'));
  const arrives = { samples: values.length, valueSum: values.reduce((sum, value) => sum + value, 0) };
  expect([{ arrives }]).toEqual(fleet.takeExpected());
});
