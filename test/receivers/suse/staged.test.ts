import { randomUUID } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { buildReport } from "../../../scripts/rig/suse-report.ts";
import { until } from "../../../scripts/rig/until.ts";
import { HOMES } from "../../support/relay.ts";
import { refusalOf, registerClient, startSuseRelay, startSuseUpstream, suseConfig } from "../../support/suse.ts";

const QUICK_RETRIES = { min_backoff: "20ms", max_backoff: "200ms" };

/** Whether any file of the relay's holds `text`. */
function isOnDisk({ dataDir }, text, folder = "") {
  const files = readdirSync(dataDir, { recursive: true, withFileTypes: true }).filter((file) => file.isFile());
  const paths = files.map((file) => join(file.parentPath, file.name)).filter((path) => path.includes(folder));
  return paths.some((path) => readFileSync(path).includes(text));
}

describe.each(HOMES)("under %s", (home) => {
  let server;
  let suse;
  let clients;
  const upstreamWith = (flush) => ({ upstream: { url: server.url, flush, queue_config: QUICK_RETRIES } });
  const drained = () => until(async () => (await suse.staged()).length === 0);
  const flush = () => suse.admin.flush({ destination: "suse" }).then(drained);

  beforeAll(async () => {
    server = await startSuseUpstream();
    suse = await startSuseRelay(upstreamWith({ bundles: 5, bytes: "64KiB", interval: "1h" }), { home });
    clients = [await registerClient(suse.plant), await registerClient(suse.plant)];
  });

  beforeEach(() => {
    server.misbehave = undefined;
    server.reports.length = 0;
  });

  test("holds bundles of several clients until there are enough, then sends them as one report", async () => {
    const senders = [0, 1, 0, 1, 0].map((index) => clients[index]);
    const marker = randomUUID();
    for (const sender of senders.slice(0, 4)) await sender.report({ bundles: [{ items: [{ data: { marker } }] }] });
    expect(await suse.staged()).toHaveLength(4);
    expect(server.requests).toEqual([]);
    expect(isOnDisk(suse.relay, marker, home === "miniflare" ? "blobs" : ".sqlite")).toBe(true);

    await senders[4].report();
    await drained();
    expect(server.reports).toMatchObject([
      {
        fullyChecksummed: true,
        bundles: senders.map(({ id, clientId }) => ({ clientId, tags: [`RELAYED_VIA=${id}:1`] })),
      },
    ]);
  });

  test("sends when enough bytes wait", async () => {
    const bundles = [{ items: [{ data: { text: "x".repeat(40_000) } }] }];
    await clients[0].report({ bundles });
    expect(await suse.staged()).toHaveLength(1);
    await clients[1].report({ bundles });
    await until(() => server.bundles.length > 0);
    await flush();
    expect(server.bundles).toHaveLength(2);
  });

  test("carries a payload of 5 MiB, the most that the real client sends, byte for byte", async () => {
    const data = `{"version":1.0,"n":9007199254740993,"text":"${"é\\u003c\\/".repeat(524_000)}"}`;
    await clients[0].report({ bundles: [{ items: [{ data }] }] });
    await drained();
    expect(server.reports[0].fullyChecksummed).toBe(true);
    expect(server.bundles[0].items[0].data === data).toBe(true);
  });

  test("deletes a bundle only once the upstream has taken it", async () => {
    let failures = 0;
    server.misbehave = () => (failures++ % 2 ? "reset" : { status: 503 });
    await clients[0].report({ bundles: [{}, {}, {}, {}, {}] });
    await until(() => failures >= 3);
    const waiting = await suse.staged();
    expect(waiting).toHaveLength(5);
    server.misbehave = undefined;
    await drained();
    expect(server.bundles.map(({ id }) => id)).toEqual(waiting.map(({ bundleId }) => bundleId));
  });

  test("does not stage a repeat, while it waits or after it was sent, even under a new registration", async () => {
    const { clientId } = clients[0];
    const body = buildReport({ clientId });
    const send = ({ id, token }) => suse.plant.report({ body, registrationId: id }, { token });
    await Promise.all([send(clients[0]), send(clients[0]), send(clients[0])]);
    expect(await suse.staged()).toHaveLength(1);
    await flush();
    await send(await registerClient(suse.plant, { clientId }));
    expect(await suse.staged()).toEqual([]);
    expect(server.bundles).toHaveLength(1);
  });

  test("does not take another sender's bundle, or other content under the same id, for a repeat", async () => {
    const id = randomUUID();
    const body = buildReport({ bundles: [{ id }] });
    for (const { id, token } of clients) await suse.plant.report({ body, registrationId: id }, { token });
    await clients[0].report({ bundles: [{ id, items: [{ data: { version: 2 } }] }] });
    await flush();
    expect(server.bundles.map((bundle) => bundle.id)).toEqual([id, id, id]);
  });

  test("stores nothing of a report whose last bundle is wrong", async () => {
    const marker = randomUUID();
    const good = buildReport({ bundles: [{ items: [{ data: { marker } }] }, { items: [{ data: { n: 1 } }] }] });
    for (const body of [good.replace('"n":1', '"n":2'), good.slice(0, -1)]) {
      expect(await refusalOf(suse.plant.report({ body }))).toMatchObject({ status: 400 });
    }
    expect(await suse.staged()).toEqual([]);
    expect(await suse.clients({ search: JSON.parse(good).header.reportClientId })).toEqual([]);
    expect(isOnDisk(suse.relay, marker)).toBe(false);
  });

  test("recovers its own registration from an expired token, a lapse of the upstream's memory and a lost reply", async () => {
    let lost = 0;
    const mishaps = [
      () => server.expireTokens(),
      () => server.forgetClients(),
      () => {
        server.forgetClients();
        server.misbehave = ({ route }) => (route === "register" && lost++ === 0 ? "lose-reply" : undefined);
      },
    ];
    for (const mishap of mishaps) {
      mishap();
      await clients[0].report();
      await flush();
    }
    expect(server.bundles.map(({ tags }) => tags)).toEqual(
      [1, 2, 4].map((id) => [`RELAYED_VIA=${clients[0].id}:${id}`]),
    );
  });

  test("makes a dead letter of the one bundle that the upstream refuses, and delivers the others", async () => {
    server.misbehave = ({ body }) => (body.includes("UNWANTED") ? { status: 400, body: "unknown type" } : undefined);
    await clients[0].report({ bundles: [{}, {}, { items: [{ type: "UNWANTED" }] }, {}, {}] });
    await drained();
    expect(server.bundles).toHaveLength(4);
    const { items } = await suse.admin.listDeadLetters();
    expect(items).toMatchObject([
      { destination: "suse", tenant: "plant", status: 400, reason: "unknown type", units: 1 },
    ]);
  });

  test("sends a lone bundle when it has waited long enough", async () => {
    await suse.relay.restart({ config: suseConfig(upstreamWith({ interval: "500ms" })) });
    await clients[0].report();
    await until(() => server.bundles.length === 1);
    await drained();
  });

  test("delivers all that it acknowledged after kill -9 with the upstream down, unprompted", async () => {
    await server.stop();
    const ids = Array.from({ length: 12 }, () => randomUUID());
    await Promise.all(ids.map((id, index) => clients[index % 2].report({ bundles: [{ id }] })));
    await suse.relay.kill();
    await server.start();
    await suse.relay.restart();
    await until(() => server.bundles.length >= ids.length);
    expect(server.bundles.map(({ id }) => id).sort()).toEqual(ids.sort());
  });
});

test("keeps reports until it is given an upstream, and then sends them unprompted", async () => {
  const server = await startSuseUpstream();
  const { relay, plant, staged } = await startSuseRelay();
  await plant.report({ body: buildReport() });
  expect(await staged()).toHaveLength(1);
  await relay.restart({ config: suseConfig({ upstream: { url: server.url, flush: { interval: "100ms" } } }) });
  await until(() => server.bundles.length === 1);
  expect(server.bundles[0].tags).toEqual(["RELAYED_VIA=1:1"]);
});

test("refuses reports with 503 and the reason when the configuration has no suse section", async () => {
  const { plant } = await startSuseRelay({}, { config: { ...suseConfig(), suse: undefined } });
  const refusal = await refusalOf(plant.report({ body: buildReport() }));
  expect(refusal).toMatchObject({ status: 503, message: expect.stringContaining("add a `suse` section") });
});
