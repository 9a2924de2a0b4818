import { createHash } from "node:crypto";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { gzipSync } from "node:zlib";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { ADMINISTERED, adminOf, drained } from "../../scripts/bench/administered.ts";
import { freePort } from "../../scripts/rig/ports.ts";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { MiB } from "../../src/model/limits.ts";
import { bulkySeries, move, operate, scratchFile } from "../support/backup.ts";
import { isInOrder, numberedSeries, QUICK, range, sorted } from "../support/channels.ts";
import { runCli } from "../support/cli.ts";
import { contentOf, sampleOf, seriesAt, write } from "../support/metrics.ts";
import { startRelay } from "../support/relay.ts";
import { refusalOf, registerClient, startSuseUpstream, tokenOf } from "../support/suse.ts";
import { authorize } from "../support/telemeter.ts";
import { accepting, startUpstream } from "../support/upstream.ts";

// A move opens every object of two relays, which takes long on a busy disk.
vi.setConfig({ testTimeout: 240_000, hookTimeout: 240_000 });

const VIEWER = "token-of-the-viewer-0123456789";
const PLANT = { token: tokenOf("plant") };

function configFor(upstream, more = {}) {
  return {
    auth: { ...ADMINISTERED.auth, viewers: [{ name: "staff", token: VIEWER }] },
    tenants: ["plant", "office"].map((name) => ({ name, token: tokenOf(name) })),
    remote_write: [{ name: "central", url: upstream.url, queue_config: { ...QUICK, batch_send_deadline: "20ms" } }],
    ...more,
  };
}

const valuesOf = (series) => series.flatMap(({ samples = [] }) => samples.map(({ value }) => value));
const faultsOf = async (relay) => (await adminOf(relay).status()).faults.map(({ kind }) => kind);

describe("a relay that moves from serve to Miniflare with R2, and back", () => {
  const FIRST_ID = 2n ** 60n + 1n;
  const REFUSED = 400;
  let upstream, suse, first, middle, last, admin, site, revoked, clients, before, printed, otherIsolate;
  /** The SUSE clients follow the relay. */
  let current;
  const as = (token) =>
    createClient({
      url: "http://relay",
      token,
      fetch: (url, init) => fetch(url.replace("http://relay", current.url), init),
    });

  async function survey(relay) {
    const admin = adminOf(relay);
    const letters = (await admin.listDeadLetters()).items;
    return {
      queues: (await admin.status()).queues.map(({ destination, tenant, counters, waitingBytes, oldestAt }) => ({
        ...{ destination, tenant, counters, waitingBytes, oldestAt },
      })),
      letters: await Promise.all(
        letters.map(async ({ id, ...letter }) => [letter, await admin.downloadDeadLetter({ id })]),
      ),
      tenants: (await admin.listTenants({ order: "name" })).items.map(({ name, samples }) => [name, samples.received]),
      clients: await admin.listClients(),
      cluster: await admin.readCluster({ id: "c1" }),
      held: createHash("sha256")
        .update(await admin.federate({}))
        .digest("hex"),
    };
  }

  beforeAll(async () => {
    [upstream, suse] = await Promise.all([
      startUpstream((request) =>
        valuesOf(contentOf(request).series).includes(REFUSED) ? { status: 400 } : accepting(),
      ),
      startSuseUpstream(),
    ]);
    const config = configFor(upstream, {
      suse: { first_client_id: String(FIRST_ID), upstream: { url: suse.url, flush: { interval: "20ms" } } },
      telemeter: {},
      federate: { enabled: true, ttl: "100y" },
    });
    const port = await freePort();
    otherIsolate = { url: `http://127.0.0.1:${port}` };
    [first, middle, last] = await Promise.all([
      startRelay({ config }),
      startRelay({ config, home: "miniflare", isolatePorts: [port] }),
      startRelay({ config }),
    ]);
    [current, admin] = [first, adminOf(first)];

    site = await admin.addTenant({ name: "site" });
    revoked = await admin.addToken({ tenant: "site", name: "lost" });
    await admin.revokeToken({ tenant: "site", id: revoked.tokenId });
    await write(first, [sampleOf("refused", {}, REFUSED)], site);
    await until(async () => (await admin.listDeadLetters()).items.length === 1);
    await admin.pause({ destination: "suse" });
    for (const tenant of ["plant", "office", "site"]) await admin.pause({ destination: "central", tenant });
    for (const number of range(5)) await write(first, numberedSeries([number]), site);
    await write(first, [sampleOf("paused", {}, 77)], { token: tokenOf("office") });
    // More than a page of queues, more than a row, and more than two pages of one object's tables.
    for (const value of [101, 102, 103]) await write(first, bulkySeries(1.7 * MiB, value), PLANT);
    clients = [await registerClient(as(site.token)), await registerClient(as(site.token))];
    await clients[0].report();
    await admin.revokeClient({ id: clients[1].id });
    await authorize(first, "c1", site.token);
    before = await survey(first);

    // Each has now made a signing key of its own, and read its empty roster.
    for (const relay of [middle, otherIsolate, last]) await authorize(relay, "c2", PLANT.token);
    printed = await move(first, middle);
  });

  test("stays stopped at first, also after a restart, and says why", async () => {
    await first.restart();

    expect(await write(first, [sampleOf("late")], PLANT)).toMatchObject({
      status: 503,
      text: expect.stringMatching(/stopped for a move/),
    });
    expect(await faultsOf(first)).toContain("stopped");
  });

  test("is whole under Miniflare, paused, and with a warning about revocations", async () => {
    expect(await survey(middle)).toEqual(before);
    expect(printed.stdout).toMatch(
      /^Restored 4 queues with 10 waiting requests and 1 dead letter.*\n"central" is paused/,
    );
    expect(printed.stderr).toMatch(/revoked or removed after 20.* work again/);
    expect(readdirSync(`${middle.dataDir}/r2`, { recursive: true }).some((path) => path.includes("blobs/"))).toBe(true);
  });

  test("knows its tokens in an isolate that was running before the restore", async () => {
    current = otherIsolate;
    expect(await write(otherIsolate, [], site)).toMatchObject({ status: 204 });
    // An empty report is refused only after its token has been checked.
    const statusWith = async (token) => (await refusalOf(clients[0].report({ bundles: [] }, token))).status;
    expect([await statusWith(clients[0].token), await statusWith(`${clients[0].token}x`)]).toEqual([400, 401]);
  });

  test("is whole under serve again", async () => {
    await move(middle, last);
    [current, admin] = [last, adminOf(last)];

    expect(await survey(last)).toEqual(before);
    expect(await write(otherIsolate, [sampleOf("late")], PLANT)).toMatchObject({ status: 503 });
    const actions = (await admin.listChanges()).items.map(({ action }) => action).slice(0, 5);
    expect(actions).toEqual(["finishRestore", "startBackup", "finishRestore", "startBackup", "revokeClient"]);
  });

  test("keeps its tokens, revocations and cluster ids, and skips SUSE ids", async () => {
    await clients[0].report();
    for (const call of [clients[1].authenticate, clients[1].report]) expect((await refusalOf(call())).status).toBe(401);
    expect((await write(last, [sampleOf("up")], revoked)).status).toBe(401);
    expect((await authorize(last, "c1", PLANT.token)).status).toBe(403);
    expect(BigInt((await registerClient(as(site.token))).id)).toBeGreaterThan(FIRST_ID + 2_000_000n);
  });

  test("recognises a repeat, and once resumed delivers all but a paused tenant's data, in order", async () => {
    await write(last, numberedSeries([5]), site);
    await write(last, numberedSeries([6]), site);
    expect([seriesAt(upstream), suse.bundles]).toEqual([[], []]);

    for (const tenant of ["plant", "site", undefined]) await admin.resume({ destination: "central", tenant });
    await admin.resume({ destination: "suse" });
    await until(async () => (await admin.status()).queues.filter(({ waitingBytes }) => waitingBytes > 0).length === 1);

    const values = valuesOf(seriesAt(upstream));
    expect(values.filter((value) => value < 100)).toEqual(range(6));
    expect(values.filter((value) => value > 100)).toHaveLength(3 * bulkySeries(1.7 * MiB).length);
    expect(suse.bundles).toHaveLength(2);
  });

  test("can be reopened where it was", async () => {
    expect(await operate(first, "reopen")).toMatchObject({ code: 0, stdout: "The relay accepts and sends again.\n" });

    expect((await write(first, [sampleOf("again")], PLANT)).status).toBe(204);
    expect(await faultsOf(first)).not.toContain("stopped");
  });
});

describe("a backup of a relay under load", () => {
  let source, target, early, late, file, acknowledged;

  beforeAll(async () => {
    [early, late] = await Promise.all([startUpstream(), startUpstream()]);
    // The backend takes the first few requests, and then is down.
    early.answer = () => (early.accepted().length < 3 ? accepting() : { status: 503 });
    [source, target] = await Promise.all([early, late].map((upstream) => startRelay({ config: configFor(upstream) })));
    let [sent, isSending] = [0, true];
    const sending = (async () => {
      for (; isSending; sent++) expect((await write(source, numberedSeries([sent + 1]), PLANT)).status).toBe(204);
    })();
    await until(() => early.requests.length > 3);
    [file, acknowledged] = [scratchFile(), sent];
    const { code } = await operate(source, "backup", file);
    isSending = false;
    await sending;
    expect(code).toBe(0);
  });

  test("is for its owner alone, and leaves no other file", () => {
    expect(statSync(file).mode & 0o777).toBe(0o600);
    expect(readdirSync(dirname(file))).toEqual(["relay.backup"]);
  });

  test("that fails leaves the file that was there", async () => {
    const saved = readFileSync(file);

    expect(await runCli(["backup", file, "--url", source.url, "--token", VIEWER])).toMatchObject({ code: 4 });
    expect(readFileSync(file).equals(saved)).toBe(true);
    expect(readdirSync(dirname(file))).toEqual(["relay.backup"]);
  });

  test("stops no relay if the file cannot be written", async () => {
    for (const path of [dirname(file), `${file}/below`]) {
      expect(await operate(source, "backup", path, "--final")).toMatchObject({
        code: 2,
        stderr: expect.stringMatching(/cannot write/),
      });
    }
    expect(await faultsOf(source)).not.toContain("stopped");
  });

  const edited = (bytes, from, to) => {
    const body = Buffer.from(bytes.subarray(0, -32).toString("latin1").replace(from, to), "latin1");
    return Buffer.concat([body, createHash("sha256").update(body).digest()]);
  };
  test.each([
    ["is empty", () => "", "is not a backup"],
    ["is compressed", (bytes) => gzipSync(bytes), "is not a backup"],
    ["is cut short", (bytes) => bytes.subarray(0, bytes.length >> 1), "cut short"],
    ["has a changed bit", (bytes) => bytes.with(-100, bytes.at(-100) ^ 1), "damaged"],
    ["has more at its end", (bytes) => Buffer.concat([bytes, bytes]), "damaged"],
    ["has a newer format", (bytes) => edited(bytes, "backup 1", "backup 2"), "has format 2"],
    ["is of a newer release", (bytes) => edited(bytes, /"release":"\d/, '"release":"9'), "upgrade the relay first"],
  ])("is refused, with nothing changed, if it %s", async (_, spoil, cause) => {
    const spoiled = scratchFile();
    writeFileSync(spoiled, spoil(readFileSync(file)));

    const { code, stderr } = await operate(target, "restore", spoiled);
    expect([code > 0, stderr]).toEqual([true, expect.stringContaining(cause)]);
    expect([await faultsOf(target), (await adminOf(target).listChanges()).items]).toEqual([[], []]);
  });

  test("is refused by a relay that holds data, which goes on accepting", async () => {
    const { code, stderr } = await operate(source, "restore", file);

    expect([code, stderr]).toEqual([1, expect.stringContaining('it has a backlog or dead letters for "central"')]);
    expect((await write(source, [sampleOf("still")], PLANT)).status).toBe(204);
  });

  test("whose restore was interrupted leaves senders with 503, and changes refused", async () => {
    const admin = adminOf(target);
    const { id, sources, ...header } = await adminOf(source).startBackup();
    const restore = await admin.startRestore(header);
    const body = await adminOf(source).readBackupPage({ id, source: "OUTBOX/0/central" });
    await admin.restorePage({ id: restore.id, number: 1, body });
    await expect(admin.restorePage({ id: restore.id, number: 2, body: body.subarray(9) })).rejects.toThrow(
      "not a page",
    );
    await expect(admin.restorePage({ id, number: 2, body })).rejects.toThrow("another has begun");
    await target.kill();
    await target.restart();

    for (const token of [PLANT.token, `relay-${"0".repeat(12)}-not-yet-restored`]) {
      expect(await write(target, [sampleOf("early")], { token })).toMatchObject({
        status: 503,
        text: expect.stringMatching(/being restored/),
      });
    }
    expect(await faultsOf(target)).toContain("restoring");
    for (const call of [() => admin.addTenant({ name: "lost" }), admin.reopen, admin.startBackup]) {
      await expect(call()).rejects.toThrow("a restore is under way");
    }
  });

  test("is then restored, and has all that was acknowledged before it began, once and in order", async () => {
    const admin = adminOf(target);
    expect(await operate(target, "restore", file)).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/was not stopped/),
    });
    expect(late.requests).toEqual([]);
    await admin.resume({ destination: "central" });
    await drained(admin);

    const arrived = valuesOf([...seriesAt(early), ...seriesAt(late)]);
    expect(arrived.length).toBeGreaterThanOrEqual(acknowledged);
    expect([sorted(arrived), isInOrder(arrived)]).toEqual([range(arrived.length), true]);
    expect((await admin.status()).queues).toMatchObject([
      { counters: { accepted: arrived.length, delivered: arrived.length } },
    ]);
  });
});

test("an open window moves with its relay, and so do backlogs that the new configuration does not name", async () => {
  const upstream = await startUpstream();
  const rule = { match: "requests_total", interval: "1m", grace: "2s", without: ["pod"], outputs: ["total"] };
  const configWith = (...names) => {
    const backends = names.map((name) => ({ name, url: `${upstream.url}/${name}` }));
    const queue_config = { batch_send_deadline: "20ms" };
    return configFor(upstream, {
      remote_write: [{ name: "central", backends, queue_config, stream_aggregation: [rule] }],
    });
  };
  const [before, after] = [configWith("a", "old"), configWith("a", "b")];
  before.remote_write.push({ name: "gone", url: `${upstream.url}/gone` });
  const [source, target] = await Promise.all([before, after].map((config) => startRelay({ config })));
  const minute = (at) =>
    [1, 2].map((pod) => sampleOf("requests_total", { pod: `p${pod}` }, 5000 + pod * at, (29_000_000 + at) * 60_000));
  const valuesNamed = (name) => valuesOf(seriesAt(upstream).filter(({ labels }) => labels.__name__ === name));
  const totals = () => valuesNamed("requests_total:1m_without_pod_total");
  for (const destination of ["central", "gone"]) await adminOf(source).pause({ destination });
  await write(source, [...numberedSeries(range(21)), ...[0, 1, 2].flatMap(minute)], PLANT);
  await adminOf(source).startBackup({ final: true });

  expect((await move(source, target)).stderr.match(/\S+(?= has data and is not configured)/g)).toEqual(['"gone"']);
  expect(await adminOf(target).discardBacklog({ destination: "gone" })).toMatchObject({ affected: 27 });
  await write(target, numberedSeries(range(21, 22)), PLANT);
  await adminOf(target).resume({ destination: "central" });
  await until(() => totals().length === 3);
  await write(target, minute(3), PLANT);
  await until(() => totals().length === 4);
  await drained(adminOf(target));

  expect(totals()).toEqual([0, 3, 6, 9]);
  expect([sorted(valuesNamed("numbered")), isInOrder(valuesNamed("numbered"))]).toEqual([range(42), true]);
  expect(seriesAt(upstream, "/old")).toEqual([]);
});
