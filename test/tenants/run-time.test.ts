import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { parse } from "yaml";
import { freePort } from "../../scripts/rig/ports.ts";
import { until } from "../../scripts/rig/until.ts";
import { everyItem, everyStep } from "../../src/client/index.ts";
import { advanceClock, cliWithClock } from "../support/clock.ts";
import { startFleet } from "../support/fleet.ts";
import { page, readOwnMetrics } from "../support/own-metrics.ts";
import { HOMES } from "../support/relay.ts";
import { refusalOf, registerClient, tokenOf } from "../support/suse.ts";
import { samplesIn } from "../support/telemeter.ts";

const KEYS = {
  tenant_label: "site",
  tenant_defaults: { labels: { fleet: "a", region: "none" }, limits: { active_series: 1000 } },
  suse: {},
  telemeter: {},
};

describe.each(HOMES)("under %s", (home) => {
  let fleet, admin, send, other;
  beforeAll(async () => {
    const port = await freePort();
    fleet = await startFleet(KEYS, { home, isolatePorts: [port] });
    ({ admin, send } = fleet);
    other = home === "miniflare" ? `http://127.0.0.1:${port}` : fleet.relay.url;
  });
  const arrived = (metric) =>
    fleet.upstream.requests.flatMap(samplesIn).filter(({ labels }) => labels.__name__ === metric);
  const call = (path, token) =>
    fetch(fleet.relay.url + path, { method: "POST", headers: { authorization: `Bearer ${token}` } });

  test("a new tenant sends at once, through any isolate, with its own keys over the defaults", async () => {
    expect(await send(tokenOf("listed"), "listed", other)).toBe(200);
    const { token, senders } = await admin.addTenant({ name: "new", labels: { region: "eu", site: "other" } });
    const [{ url, authorization }] = parse(senders.prometheus).remote_write;
    expect([url, authorization.credentials]).toEqual([`${fleet.relay.url}/api/v1/write`, token]);

    expect(await send(token, "first", other)).toBe(200);
    expect((await until(() => arrived("first")[0])).labels).toMatchObject({ site: "new", region: "eu", fleet: "a" });
    expect((await until(() => arrived("listed")[0])).labels).toMatchObject({ site: "listed", region: "none" });
  });

  test("a change applies to the next request, and null brings back the default", async () => {
    const { token } = await admin.addTenant({ name: "changed", labels: { a: "1" } });
    expect(await send(token)).toBe(200);
    const drop = [{ source_labels: ["n"], regex: "0", action: "drop" }];
    await admin.changeTenant({ name: "changed", limits: { active_series: 7 }, write_relabel_configs: drop });
    await send(token, "changed");
    await until(() => arrived("changed")[0]);
    expect(arrived("changed").map(({ labels }) => labels.n)).toEqual(["1"]);

    const { limits, settings } = await admin.changeTenant({ name: "changed", limits: null });
    expect(limits).toEqual({ active_series: 1000 });
    expect(settings).toEqual({ labels: { a: "1" }, write_relabel_configs: drop });
  });

  test.for([
    ["addTenant", { name: "a b" }, 400, '"name" must be'],
    ["addTenant", { name: "listed" }, 409, "is taken"],
    ["addTenant", { name: "new" }, 409, "is taken"],
    ["addTenant", { name: "x", limits: { active_series: -1 } }, 400, "limits.active_series"],
    ["addTenant", { name: "x", limits: { series: 1 } }, 400, '"series"'],
    ["addTenant", { name: "x", expect_data_every: "5" }, 400, "expect_data_every"],
    ["addTenant", { name: "x", labels: { __name__: "a" } }, 400, "__name__"],
    ["addTenant", { name: "x", token: "my-own" }, 400, 'unknown field "token"'],
    ["addTenant", { name: "x", write_relabel_configs: [{ regex: "(", action: "labeldrop" }] }, 400, "0.regex"],
    ["addTenant", { name: "x", labels: { a: "a".repeat(20_000) } }, 413, "16 KiB"],
    ["changeTenant", { name: "new", limits: { samples_per_second: 0.5 } }, 400, "limits.samples_per_second"],
    ["changeTenant", { name: "listed", labels: {} }, 409, "relay.yaml"],
    ["removeTenant", { name: "listed" }, 409, "relay.yaml"],
    ["removeTenant", { name: "x" }, 404, "no tenant"],
    ["addToken", { tenant: "new", expiresAt: 1_900_000_000 }, 400, "milliseconds"],
    ["revokeToken", { tenant: "new", id: "0" }, 404, "no token"],
  ])("%s %# is refused with its cause, and changes nothing", async ([method, input, status, words]) => {
    const before = await admin.listChanges();
    expect(await refusalOf(admin[method](input))).toMatchObject({ status, message: expect.stringContaining(words) });
    expect(await admin.listChanges()).toEqual(before);
    expect((await admin.listTenants({ name: "x" })).items).toEqual([]);
  });

  test("of several who add one name at once, one gets it", async () => {
    const tries = await Promise.allSettled([1, 2, 3, 4].map(() => admin.addTenant({ name: "raced" })));
    expect(tries.map(({ reason }) => reason?.status ?? 200).sort()).toEqual([200, 409, 409, 409]);
  });

  test("tokens rotate with no gap, for a tenant from the file too", async () => {
    const old = await admin.addToken({ tenant: "listed", name: "old" });
    const next = await admin.addToken({ tenant: "listed", name: "next" });
    expect(await send(old.token)).toBe(200);
    await admin.revokeToken({ tenant: "listed", id: old.tokenId });

    expect((await admin.readTenant({ name: "listed" })).tokens).toEqual([
      expect.objectContaining({ name: "old", state: "revoked", lastUsedAt: expect.any(Number) }),
      { id: next.tokenId, name: "next", state: "active", createdAt: expect.any(Number) },
    ]);
    expect([await send(old.token), await send(next.token), await send(tokenOf("listed"))]).toEqual([401, 200, 200]);
  });

  test("what clients got with a token outlasts it, unless it is revoked with `derived`", async () => {
    const { token, tokenId: id } = await admin.addTenant({ name: "derived" });
    const client = await registerClient(fleet.as(token));
    const renewed = (await client.authenticate()).authToken;
    const upload = (await (await call("/authorize?id=c1", token)).json()).token;
    const innocent = await registerClient(fleet.as((await admin.addToken({ tenant: "derived" })).token));

    await admin.revokeToken({ tenant: "derived", id });
    await client.report();
    expect((await call("/upload", upload)).status).not.toBe(401);

    await admin.revokeToken({ tenant: "derived", id, derived: true });
    for (const attempt of [client.report, () => client.report({}, renewed), client.authenticate]) {
      expect((await refusalOf(attempt())).status).toBe(401);
    }
    expect((await call("/upload", upload)).status).toBe(401);
    await innocent.report();
  });

  test("a tenant made again under its name revives nothing, and a deleted one's cluster ids are free", async () => {
    const { token } = await admin.addTenant({ name: "again" });
    const client = await registerClient(fleet.as(token));
    const upload = (await (await call("/authorize?id=c2", token)).json()).token;
    expect((await call("/authorize?id=c2", tokenOf("listed"))).status).toBe(403);
    await admin.removeTenant({ name: "again" });
    expect((await call("/authorize?id=c2", tokenOf("listed"))).status).toBe(200);
    const second = await admin.addTenant({ name: "again" });

    expect([await send(token), await send(second.token)]).toEqual([401, 200]);
    expect((await call("/upload", upload)).status).toBe(401);
    for (const attempt of [client.report, client.authenticate]) expect((await refusalOf(attempt())).status).toBe(401);
  });

  test("what a leaked token sent is held, inspected and purged while the others flow", async () => {
    const leaked = await admin.addTenant({ name: "leaked" });
    const queue = { destination: "central", tenant: "leaked" };
    await admin.pause(queue);
    await send(leaked.token, "forged");
    await send(tokenOf("listed"), "honest");
    await until(() => arrived("honest")[0]);
    expect((await admin.readTenant({ name: "leaked" })).queues).toMatchObject([
      { state: "paused", counters: { waiting: 2 } },
    ]);

    await admin.removeTenant({ name: "leaked" });
    expect(await send(leaked.token, "forged")).toBe(401);
    const refusal = await refusalOf(admin.addTenant({ name: "leaked" }));
    expect(refusal).toMatchObject({ status: 409, message: expect.stringContaining("backlog") });

    expect(await everyStep((cursor) => admin.discardBacklog({ ...queue, cursor }))).toBe(2);
    await admin.resume(queue);
    await send((await admin.addTenant({ name: "leaked" })).token, "afterwards");
    await until(() => arrived("afterwards")[0]);
    expect(arrived("forged")).toEqual([]);

    const { items } = await admin.listChanges({ tenant: "leaked" });
    const actions = ["addTenant", "pause", "removeTenant", "discardBacklog", "resume", "addTenant"];
    expect(items.map(({ action }) => action).reverse()).toEqual(actions);
    expect(items[2]).toMatchObject({ actor: expect.stringMatching(/^admin \w{8}$/), address: "127.0.0.1" });
    expect(JSON.parse(items[2].detail)).toEqual({ ...queue, affected: 2 });
  });

  test("tenants, revocations and last seen survive a restart, and no token is stored, logged or recorded", async () => {
    const kept = await admin.addTenant({ name: "kept" });
    const ended = await admin.addToken({ tenant: "kept", name: kept.token.slice(0, 18) });
    await admin.revokeToken({ tenant: "kept", id: ended.tokenId });
    await Promise.all([send(kept.token), send(ended.token), send(`${kept.token}x`)]);
    const { lastSeenAt, tokens } = await admin.readTenant({ name: "kept" });
    await fleet.relay.restart();

    expect(await admin.readTenant({ name: "kept" })).toMatchObject({ lastSeenAt, tokens, source: "api" });
    expect([await send(kept.token), await send(ended.token)]).toEqual([200, 401]);
    const files = readdirSync(fleet.relay.dataDir, { recursive: true }).filter((file) => /\.sqlite(-wal)?$/.test(file));
    const stored = files.map((file) => readFileSync(join(fleet.relay.dataDir, file), "latin1")).join();
    expect(stored).toContain(kept.tokenId);
    const everything = stored + fleet.relay.output() + JSON.stringify(await admin.listChanges());
    for (const { token } of [kept, ended]) expect(everything.includes(token.slice(-20))).toBe(false);
  });
});

describe("a fleet of busy tenants", () => {
  let fleet;
  const sites = [];
  beforeAll(async () => {
    fleet = await startFleet({ suse: { first_client_id: 1 } }, { cli: cliWithClock() });
    for (let n = 0; n < 30; n++) sites.push(await fleet.admin.addTenant({ name: `site-${n}` }));
  });

  test.for(["busiest", "name"])("is paged through by %s with each tenant once", async (order) => {
    const names = [];
    for await (const { name } of everyItem((cursor) => fleet.admin.listTenants({ order, limit: 7, cursor }))) {
      names.push(name);
      // One that has yet to be listed becomes the busiest.
      const { token } = sites.findLast((site) => !names.includes(site.name)) ?? sites[0];
      await fleet.send(token);
    }
    expect(names.sort()).toEqual([...sites.map(({ name }) => name), "listed"].sort());
    expect((await fleet.admin.listTenants({ name: "site-1" })).items).toMatchObject([{ name: "site-1" }]);
  });

  test("names the sites that send a malformed body or a wrong, revoked or expired token", async () => {
    const { admin, send, relay } = fleet;
    const expiring = await admin.addToken({ tenant: "site-4", expiresAt: Date.now() + 60_000 });
    expect(await send(expiring.token)).toBe(200);
    await admin.revokeToken({ tenant: "site-3", id: sites[3].tokenId });
    await advanceClock(relay, 61_000);
    for (const { token } of [sites[1], sites[10]])
      await refusalOf(fleet.as(token).write({ body: Buffer.from("junk") }));
    for (const token of [sites[2].token.slice(0, -1), sites[3].token, expiring.token])
      expect(await send(token)).toBe(401);
    for (let n = 0; n < 30; n++) await send(`nobody-${n}`);

    expect(await fleet.namesIn("refused")).toEqual(["site-1", "site-10", "site-2", "site-3", "site-4"]);
    expect(await fleet.faults("refused_invalid")).toMatchObject([{ tenants: ["site-1", "site-10"], tenantCount: 2 }]);
    expect(await fleet.faults("unknown_token")).toMatchObject([
      ...["site-2", "site-3", "site-4"].map((tenant) => ({ tenant })),
      { summary: expect.stringContaining("from 127.0.0.1.") },
    ]);
    const { sum } = await readOwnMetrics(admin);
    expect(["unknown", "revoked", "expired"].map((reason) => sum("tokens_refused_total", { reason }))).toEqual([
      31, 1, 1,
    ]);
    expect(sum("requests_refused_total", { tenant: "site-1", reason: "invalid" })).toBe(1);
    expect(relay.output().match(/"unknown_token","address":"127.0.0.1"/g)).toHaveLength(2);
    expect(relay.output()).not.toContain("nobody");

    await advanceClock(relay, 61_000);
    await send(sites[1].token);
    expect(await fleet.namesIn("refused")).not.toContain("site-1");
  });

  test("finds a SUSE client by its exact id first, and by a UUID with spaces around it", async () => {
    const uuids = ["a", "b", "c", "d"].map((last) => `33333333-3333-4333-8333-33333333333${last}`);
    for (const clientId of uuids) await registerClient(fleet.as(sites[6].token), { clientId });
    const ids = [];
    for await (const { id } of everyItem((cursor) => fleet.admin.listClients({ search: "3", limit: 1, cursor })))
      ids.push(id);
    expect(ids).toEqual(["3", "1", "2", "4"]);
    expect((await fleet.admin.listClients({ search: ` ${uuids[1]} ` })).items).toMatchObject([{ id: "2" }]);
  });

  test("counts a tenant as behind once its data has waited five minutes", async () => {
    await fleet.admin.pause({ destination: "central", tenant: "site-5" });
    await fleet.send(sites[5].token);
    expect(await fleet.namesIn("behind")).toEqual([]);
    await advanceClock(fleet.relay, 301_000);
    expect(await fleet.namesIn("behind")).toContain("site-5");
  });
});

test("a site that stops is silent, and the relay's own downtime makes no other so", async () => {
  const fleet = await startFleet({ tenant_defaults: { expect_data_every: "3s" } });
  const { admin, relay, send } = fleet;
  const busy = await admin.addTenant({ name: "busy" });
  await admin.addTenant({ name: "excused", expect_data_every: "0s" });
  await send(tokenOf("listed"));
  await until(async () => (await send(busy.token)) && (await fleet.namesIn("silent")).length > 0);
  expect(await fleet.faults("tenant_silent")).toMatchObject([{ tenant: "listed" }]);
  expect((await admin.listTenants()).counts).toEqual({ all: 3, sending: 1, silent: 1, refused: 0, behind: 0 });

  await until(
    async () => (await send(busy.token)) && Date.now() - (await fleet.faults("tenant_silent"))[0].since > 1500,
  );
  await relay.stop();
  await new Promise((resolve) => setTimeout(resolve, 3000));
  await relay.restart();
  expect(await fleet.namesIn("silent")).toEqual(["listed"]);
  await until(async () => (await fleet.namesIn("silent")).includes("busy"));
  await send(busy.token);
  expect(await fleet.namesIn("silent")).toEqual(["listed"]);
});

test("another isolate stops taking a revoked token within 30 seconds, and gets a changed limit", async () => {
  const port = await freePort();
  const { admin, send } = await startFleet({}, { home: "miniflare", isolatePorts: [port], cli: cliWithClock() });
  const url = `http://127.0.0.1:${port}`;
  const [leaked, limited] = [await admin.addTenant({ name: "a" }), await admin.addTenant({ name: "b" })];
  const sendBoth = () => Promise.all([leaked, limited].map(({ token }) => send(token, "up", url)));
  expect(await sendBoth()).toEqual([200, 200]);

  await admin.revokeToken({ tenant: "a", id: leaked.tokenId });
  await admin.changeTenant({ name: "b", limits: { active_series: 1 } });
  await advanceClock({ url }, 30_000);
  expect(await sendBoth()).toEqual([401, 400]);
});

test("run-time tenants share storage.max_bytes, so the largest backlog leaves room for the others", async () => {
  const { admin, as, send } = await startFleet({ storage: { max_bytes: "256KiB" } });
  await admin.pause({ destination: "central" });
  const [large, small] = [await admin.addTenant({ name: "large" }), await admin.addTenant({ name: "small" })];
  const fill = async () => {
    for (;;) await as(large.token).importText(page("filler", 500));
  };
  expect((await refusalOf(fill())).status).toBe(503);
  expect((await admin.status()).destinations[0].waitingBytes).toBeLessThan(0.95 * 256 * 1024);
  expect(await send(small.token)).toBe(200);
});

test("without its table of tokens the relay answers run-time tokens 503, and serves the file's", async () => {
  const { send, faults } = await startFleet({}, { home: "miniflare", withoutBindings: ["KEYRING"] });
  const tokens = [`relay-${"0".repeat(12)}-${"a".repeat(43)}`, tokenOf("listed"), "wrong"];
  expect(await Promise.all(tokens.map((token) => send(token)))).toEqual([503, 200, 401]);
  expect(await faults("tenants_unreachable")).toHaveLength(1);
});
