// Two instances and SeaweedFS. The tests share one cluster, and each leaves it whole.
import { rmSync } from "node:fs";
import { afterAll, expect, test } from "vitest";
import { startBucket } from "../../scripts/rig/bucket.ts";
import { newCluster, outboxesIn, outboxIdsIn } from "../../scripts/rig/cluster.ts";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { sampleOf, seriesAt, write } from "../support/metrics.ts";
import { accepting, startUpstream } from "../support/upstream.ts";

const ADMIN = "the-token-of-the-admin";
const PATIENT = { timeoutMs: 120_000, intervalMs: 100 };
const POLLING = { timeout: 120_000, interval: 250 };
const tokenOf = (tenant) => `the-token-of-${tenant}-0123456789`;
const sites = Array.from({ length: 24 }, (_, index) => `site-${index}`);

const upstream = await startUpstream();
const source = await startUpstream(() => ({ status: 200, body: "scraped 1\n" }));
const config = {
  auth: { admin_token: ADMIN },
  tenant_label: "site",
  tenants: [...sites, "scraper"].map((name) => ({ name, token: tokenOf(name) })),
  scrape: [{ name: "source", url: source.url, tenant: "scraper", interval: "2s" }],
  remote_write: [
    {
      name: "central",
      url: upstream.url,
      queue_config: { batch_send_deadline: "50ms", max_backoff: "500ms" },
      stream_aggregation: [{ match: "temperature", interval: "1m", without: ["room"], outputs: ["sum"], grace: "8s" }],
    },
  ],
};

const bucket = await startBucket({ buffered: true });
const { join } = newCluster(bucket, { config });
const instances = [await join(), await join()];
const [a, b] = instances;
afterAll(() => Promise.all([a.kill(), b.kill(), bucket.kill()]));

const adminOf = ({ url }) => createClient({ url, token: ADMIN });
const arrived = (name) => seriesAt(upstream).filter(({ labels }) => labels.__name__ === name);
const sitesWith = (name) => new Set(arrived(name).map(({ labels }) => labels.site)).size;
const faultsAt = async (instance) => (await adminOf(instance).status()).faults;
const statusOf = async (instance, path) => (await fetch(instance.url + path)).status;
const busierFirst = () => (outboxesIn(a) > outboxesIn(b) ? [a, b] : [b, a]);

async function bucketKeys(after = "") {
  const page = await (await bucket.request(`?list-type=2&start-after=${after}`)).text();
  const keys = page.match(/(?<=<Key>)[^<]+/g) ?? [];
  return page.includes("<IsTruncated>true") ? [...keys, ...(await bucketKeys(keys.at(-1)))] : keys;
}

/** Tries again after a 503 or a broken connection, as a sender does. */
function post(instance, series, token) {
  return until(async () => {
    const answer = await write(instance, series, { token });
    return answer.status !== 503 && answer;
  }, PATIENT);
}

/** The first request for an outbox decides which instance runs it. */
async function postAsEverySite(name, through) {
  for (const [index, site] of sites.entries()) {
    const { status } = await post(through[index % through.length], [sampleOf(name)], tokenOf(site));
    expect(status).toBe(204);
  }
}

test("both instances run outboxes, and each shows the counters of all", async () => {
  await postAsEverySite("first", instances);
  await until(() => sitesWith("first") === sites.length, PATIENT);
  expect(Math.min(...instances.map(outboxesIn))).toBeGreaterThan(0);
  for (const instance of instances) {
    const delivered = async () =>
      (await adminOf(instance).status({ search: "site-" })).queues.map(({ counters }) => counters.delivered);
    await expect.poll(delivered, POLLING).toEqual(sites.map(() => 1));
  }
});

test("a tenant that is added through one instance has one limit and one aggregate on both", async () => {
  const { token } = await adminOf(a).addTenant({ name: "plant", limits: { active_series: 2 } });
  const at = Math.floor(Date.now() / 60_000) * 60_000 - 1000;
  const reading = (room, value) => [sampleOf("temperature", { room }, value, at)];
  const answers = await Promise.all([post(b, reading("hall", 20), token), post(a, reading("shed", 3), token)]);
  expect(answers.map(({ status }) => status)).toEqual([204, 204]);
  expect((await post(b, reading("attic", 100), token)).text).toContain("limit of 2 active");
  const sums = () => arrived("temperature:1m_without_room_sum").map(({ samples }) => samples[0].value);
  await expect.poll(sums, POLLING).toEqual([23]);
});

test("a job is scraped by one instance at a time", async () => {
  const times = () => [...new Set(arrived("scraped").flatMap(({ samples }) => samples.map((one) => one.timestamp)))];
  await until(() => times().length >= 5, PATIENT);
  const sorted = times().sort();
  expect(sorted.length).toBeLessThanOrEqual((sorted.at(-1) - sorted[0]) / 2000 + 2);
});

test.each([
  ["another key", { RELAY_CLUSTER_KEY: "another-key-".repeat(4) }, "RELAY_CLUSTER_KEY is not the key of the cluster"],
  ["wrong keys to the bucket", { AWS_SECRET_ACCESS_KEY: "wrong" }, "the store refused the keys"],
])("an instance with %s says so and does not start", async (_, env, message) => {
  await expect(join({ env })).rejects.toThrow(message);
});

test("one instance's failed reload, or different file, shows in the other's status", async () => {
  const kinds = async () => (await faultsAt(a)).map(({ kind }) => kind);
  expect(await b.reload("tenants: [")).toBe(false);
  await expect.poll(kinds, POLLING).toContain("reload_failed");
  expect(await b.reload({ ...config, federate: { enabled: true } })).toBe(true);
  await expect.poll(kinds, POLLING).toContain("instances_differ");
  await expect.poll(kinds, POLLING).not.toContain("reload_failed");
});

test("instances that are told to reload at once take turns", async () => {
  const from = instances.map((instance) => instance.output().length);
  const changed = { ...config, federate: { enabled: true, ttl: "10m" } };
  expect(await Promise.all(instances.map((instance) => instance.reload(changed)))).toEqual([true, true]);
  const waited = instances.filter((one, index) => one.output().slice(from[index]).includes("Waiting for the instance"));
  expect(waited).not.toEqual([]);
  await expect.poll(async () => (await faultsAt(b)).map(({ kind }) => kind), POLLING).not.toContain("instances_differ");
});

test("an instance that stops hands its queues over, and leaves the other's sending", async () => {
  const [idle, busy] = instances.toSorted((one, other) => outboxesIn(one) - outboxesIn(other));
  for (const [name, leaving, staying] of [
    ["after_idle", idle, busy],
    ["after_busy", busy, idle],
  ]) {
    expect(await leaving.stop()).toBe(0);
    await postAsEverySite(name, [staying]);
    await until(() => sitesWith(name) === sites.length, PATIENT);
    await leaving.restart();
  }
});

test("the backlog of an instance that is killed with its disk is delivered, though nothing more is sent", async () => {
  upstream.answer = () => ({ status: 503 });
  await postAsEverySite("outlived", instances);
  const [victim] = busierFirst();
  await victim.kill();
  rmSync(victim.dataDir, { recursive: true });
  upstream.answer = accepting;
  await until(() => sitesWith("outlived") === sites.length, PATIENT);
  await victim.restart();
});

test("a dead instance's backlog is delivered even if its alarms are lost", async () => {
  upstream.answer = () => ({ status: 503 });
  const failed = upstream.requests.length;
  await postAsEverySite("unalarmed", instances);
  await until(() => upstream.requests.length > failed + 2 * sites.length, PATIENT);
  const [victim] = busierFirst();
  await victim.kill();
  const ids = outboxIdsIn(victim);
  const alarms = (await bucketKeys()).filter((key) => key.includes("/alarms/") && ids.some((id) => key.includes(id)));
  expect(alarms).not.toEqual([]);
  for (const key of alarms) await bucket.request(`/${key}`, { method: "DELETE" });
  rmSync(victim.dataDir, { recursive: true });
  upstream.answer = accepting;
  await until(() => sitesWith("unalarmed") === sites.length, PATIENT);
  await victim.restart();
});

test("an empty file that a cut-off upload left in an outbox's log is named, and deleting it loses nothing", async () => {
  upstream.answer = () => ({ status: 503 });
  await postAsEverySite("stranded", instances);
  const [victim, survivor] = busierFirst();
  const [id] = outboxIdsIn(victim);
  await victim.kill();
  const files = (await bucketKeys()).map((key) => key.match(`(.*${id}/log/\\w+/)\\w(\\w+)`)).filter(Boolean);
  // The newest folder is listed first. A file is named by a letter for the length of its number, and then the number.
  const [, folder, number] = files.findLast(([, folder]) => folder === files[0][1]);
  const next = (Number.parseInt(number, 16) + 1).toString(16);
  const empty = `/${folder}${"abcd"[next.length - 1]}${next}`;
  expect((await bucket.request(empty, { method: "PUT", body: "" })).status).toBe(200);
  upstream.answer = accepting;

  const advice = `v1/do/*/${id}/log/ is empty, the store kept an unfinished upload: delete that file.`;
  await until(
    async () => {
      await Promise.all(sites.map((site) => write(survivor, [sampleOf("meanwhile")], { token: tokenOf(site) })));
      return survivor.output().includes(advice);
    },
    { ...PATIENT, intervalMs: 2000 },
  );
  expect(sitesWith("stranded")).toBeLessThan(sites.length);

  await bucket.request(empty, { method: "DELETE" });
  await postAsEverySite("freed", [survivor]);
  await until(() => sitesWith("stranded") + sitesWith("freed") === 2 * sites.length, PATIENT);
  expect(survivor.output().split(advice)).toHaveLength(2);
  await victim.restart();
});

test("while the bucket hangs, senders and readiness get 503, and afterwards the instances join again", async () => {
  const from = a.output().length;
  const refusal = { status: 503, text: expect.stringContaining("cannot reach the cluster's bucket") };
  const send = () => write(a, [sampleOf("unheard")], { token: tokenOf("site-0") });
  bucket.freeze(true);
  try {
    await expect.poll(send, POLLING).toMatchObject(refusal);
    // workerd ends with its lease, and the answers stay the same.
    await until(() => a.output().includes("answers 503 until it can join again", from), PATIENT);
    await expect.poll(send, POLLING).toMatchObject(refusal);
    expect([await statusOf(a, "/healthz/ready"), await statusOf(a, "/healthz")]).toEqual([503, 200]);
  } finally {
    bucket.freeze(false);
  }
  await postAsEverySite("rejoined", instances);
  await until(() => sitesWith("rejoined") === sites.length, PATIENT);
  for (const instance of instances) await expect.poll(() => statusOf(instance, "/healthz/ready"), POLLING).toBe(200);
});
