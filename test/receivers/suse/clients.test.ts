import { createHash, randomUUID } from "node:crypto";
import { beforeAll, describe, expect, test } from "vitest";
import { buildReport } from "../../../scripts/rig/suse-report.ts";
import { until } from "../../../scripts/rig/until.ts";
import {
  refusalOf,
  registerClient,
  startSuseRelay,
  startSuseUpstream,
  suseConfig,
  tokenOf,
} from "../../support/suse.ts";

const MAX_ID = 2n ** 63n - 1n;
const registerMany = (tenant, length) => Promise.all(Array.from({ length }, () => registerClient(tenant)));

test("gives out each id up to 2^63-1 once, under concurrency and across a kill, and then no more", async () => {
  const first = MAX_ID - 59n;
  const server = await startSuseUpstream();
  const upstream = { url: server.url, mode: "proxy" };
  const { relay, plant, office, clients } = await startSuseRelay({ upstream, first_client_id: String(first) });
  const before = (await Promise.all([registerMany(plant, 15), registerMany(office, 15)])).flat();
  await relay.kill();
  await relay.restart();
  const all = [...before, ...(await registerMany(plant, 30))];

  const expected = Array.from({ length: 60 }, (_, index) => String(first + BigInt(index)));
  expect(all.map(({ id }) => id).sort()).toEqual(expected);
  expect((await clients({ limit: 7 })).map(({ id }) => id)).toEqual(expected);
  expect(await refusalOf(registerClient(plant))).toMatchObject({
    status: 403,
    message: expect.stringContaining("2^63-1"),
  });

  const last = all.find(({ id }) => id === String(MAX_ID));
  server.nextId = MAX_ID - 1n;
  await last.report({}, (await last.authenticate()).authToken);
  expect(server.bundles.at(-1).tags).toEqual(["RELAYED_VIA=9223372036854775807:9223372036854775806"]);
  await before[0].report();
  expect(server.bundles.at(-1).clientId).toBe(before[0].clientId);
});

test("ends a token when it expires, and gives a new one for the registration's hash", async () => {
  const { plant } = await startSuseRelay({ token_ttl: "3s" });
  const client = await registerClient(plant);
  const refusal = await until(() => refusalOf(client.report()), { intervalMs: 200 });
  expect(refusal).toMatchObject({ status: 401, scope: "authenticate", message: expect.stringContaining("expired") });
  await until(async () => client.report({}, (await client.authenticate()).authToken));
});

test("ends the tokens of a removed tenant at once, and no other's", async () => {
  const { relay, plant, office } = await startSuseRelay();
  const [gone, kept] = [await registerClient(plant), await registerClient(office)];
  await gone.report();
  await relay.restart({ config: suseConfig({}, ["office"]) });
  expect(await refusalOf(gone.report())).toMatchObject({ status: 401 });
  expect(await refusalOf(gone.authenticate())).toMatchObject({ status: 401, scope: "register" });
  await kept.report();
});

test("lets a client authenticate while its URL still holds the tenant's former token", async () => {
  const { relay, plant } = await startSuseRelay();
  const clientRegistration = { clientId: randomUUID(), systemUUID: "", timestamp: "2026-01-01T00:00:00Z" };
  const { registrationId } = await plant.register({ clientRegistration });
  await relay.restart({ config: { ...suseConfig(), tenants: [{ name: "plant", token: tokenOf("changed") }] } });

  const by = (text) =>
    plant.authenticate({
      registrationId,
      regHash: { method: "sha256", value: createHash("sha256").update(text).digest("hex") },
    });
  const { authToken } = await by(Object.values(clientRegistration).join("|"));
  await plant.report({ body: buildReport(), registrationId }, { token: authToken });
  expect(await refusalOf(by("something else"))).toMatchObject({ status: 401, scope: "register" });
  expect(await refusalOf(registerClient(plant))).toMatchObject({ status: 401 });
});

describe("one relay", () => {
  let suse;
  beforeAll(async () => {
    suse = await startSuseRelay();
  });

  const post = (path, body, headers = {}) => fetch(suse.relay.url + path, { method: "POST", body, headers });

  test("registers only under a tenant's token, which the real client sends as a Basic password", async () => {
    const body = JSON.stringify({ clientInstanceId: "aW5zdGFuY2U=" });
    expect((await post("/telemetry/register", body)).status).toBe(401);
    const answer = await post("/telemetry/register", body, {
      authorization: `Basic ${btoa(`any:${tokenOf("office")}`)}`,
    });
    const { clientId } = await answer.json();
    expect(await suse.clients({ search: String(clientId), tenant: "office" })).toContainEqual(
      expect.objectContaining({ id: String(clientId), kind: "2024" }),
    );
  });

  test("authenticates by SHA-512 and by the older JSON form, and by nothing else", async () => {
    const clientRegistration = { clientId: randomUUID(), systemUUID: "", timestamp: "2026-01-01T00:00:00Z" };
    const { registrationId } = await suse.plant.register({ clientRegistration });
    const by = (method, text, client = suse.plant) =>
      client.authenticate({
        registrationId,
        regHash: { method, value: createHash(method).update(text).digest("hex") },
      });
    const joined = Object.values(clientRegistration).join("|");
    expect(await by("sha512", joined)).toMatchObject({ registrationId });
    expect(await by("sha256", JSON.stringify(clientRegistration))).toMatchObject({ registrationId });
    expect(await refusalOf(by("sha256", "something else"))).toMatchObject({ status: 401, scope: "register" });
    expect(await refusalOf(by("sha256", joined, suse.office))).toMatchObject({ status: 401 });
  });

  test("refuses a token whose claims were changed, or that comes with another client's id", async () => {
    const [one, other] = await registerMany(suse.plant, 2);
    const [head, , signature] = one.token.split(".");
    const forged = [head, other.token.split(".")[1], signature].join(".");
    expect(await refusalOf(other.report({}, forged))).toMatchObject({ status: 401, scope: "authenticate" });
    expect(await refusalOf(other.report({}, one.token))).toMatchObject({ status: 401, scope: "register" });
  });

  test("registers the client that a report names once, apart for each tenant", async () => {
    const clientId = randomUUID();
    const send = (tenant) => tenant.report({ body: buildReport({ clientId }) });
    await Promise.all([send(suse.plant), send(suse.plant), send(suse.plant)]);
    await send(suse.office);
    expect(await suse.clients({ search: clientId.toUpperCase() })).toMatchObject([
      { tenant: "plant", kind: "implicit" },
      { tenant: "office", kind: "implicit" },
    ]);
  });

  test("shuts every way in to a revoked client until it is restored", async () => {
    const [client, bystander] = await registerMany(suse.plant, 2);
    const { clientId, id } = client;
    const implicitly = () => suse.plant.report({ body: buildReport({ clientId }) });
    await implicitly();
    expect(await suse.admin.revokeClient({ id })).toEqual({ affected: 1 });

    expect(await refusalOf(client.report())).toMatchObject({ status: 401, scope: "register" });
    expect(await refusalOf(client.authenticate())).toMatchObject({ status: 401 });
    expect(await refusalOf(registerClient(suse.plant, { clientId }))).toMatchObject({ status: 403 });
    expect((await refusalOf(implicitly())).message).toContain(`clients restore ${id}`);
    await bystander.report();

    await suse.admin.restoreClient({ id });
    await client.report();
  });

  test("lets a removed client register again, under an id that is new", async () => {
    const client = await registerClient(suse.plant);
    await suse.admin.removeClient({ id: client.id });
    expect(await refusalOf(client.report())).toMatchObject({ status: 401, scope: "register" });
    const again = await registerClient(suse.plant, { clientId: client.clientId });
    expect(BigInt(again.id)).toBe(BigInt(client.id) + 1n);
  });

  test("does not take an id from the digits that a UUID starts with", async () => {
    const { id } = await registerClient(suse.plant);
    expect(await refusalOf(suse.admin.revokeClient({ id: `${id}abcdef-1111` }))).toMatchObject({ status: 404 });
  });
});
