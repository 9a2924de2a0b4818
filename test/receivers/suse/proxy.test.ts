import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { refusalOf, registerClient, startSuseRelay, startSuseUpstream, suseConfig } from "../../support/suse.ts";

let server;
let suse;
let client;
const configFor = ({ url }) => ({ upstream: { url, mode: "proxy", tags: ["PROXY_TYPE=RELAY"] } });

beforeAll(async () => {
  server = await startSuseUpstream();
  suse = await startSuseRelay(configFor(server));
  client = await registerClient(suse.plant);
  await client.report();
});

beforeEach(() => {
  server.misbehave = undefined;
  server.requests.length = 0;
  server.reports.length = 0;
});

const routes = () => server.requests.map(({ route }) => route);
const relayId = () => [...server.clients.keys()].at(-1);

function once(route, fault) {
  server.misbehave = (request) => {
    if (request.route !== route) return undefined;
    server.misbehave = undefined;
    return fault;
  };
}

test("passes a report on before it answers, tagged, with its report's tags on each bundle", async () => {
  const data = '{"z":1.0,"a":9007199254740993}';
  await client.report({
    tags: ["site=7", ""],
    bundles: [{ tags: ["own", "site=7"], items: [{ data }] }, { tags: [""] }],
  });
  const via = `RELAYED_VIA=${client.id}:${relayId()}`;
  expect(server.reports).toMatchObject([
    {
      tags: ["PROXY_TYPE=RELAY"],
      fullyChecksummed: true,
      bundles: [{ tags: ["own", "site=7", via], items: [{ data }] }, { tags: ["site=7", via] }],
    },
  ]);
  expect(JSON.stringify(server.requests)).not.toContain(client.token);
});

test("retries once", async () => {
  once("report", { status: 502 });
  await client.report();
  expect(routes()).toEqual(["report", "report"]);
  expect(server.bundles).toHaveLength(1);
});

test.each([
  [{ status: 500 }, 503, 2],
  ["reset", 503, 2],
  [{ status: 404 }, 503, 2],
  [{ status: 413 }, 413, 1],
  [{ status: 400, body: '{"error":"report processing failed: database is locked"}' }, 503, 2],
  [{ status: 400, body: '{"error":"staged report processing failed: database is locked"}' }, 503, 2],
  [{ status: 400, body: "no such customer" }, 400, 1],
])("answers the upstream's %j with %i, and stores nothing", async (fault, status, attempts) => {
  server.misbehave = () => fault;
  expect(await refusalOf(client.report())).toMatchObject({
    status,
    message: expect.stringContaining(fault.body ?? ""),
  });
  expect(routes().length).toBeLessThanOrEqual(attempts);
  expect(await suse.staged()).toEqual([]);
  expect((await suse.admin.listDeadLetters()).items).toEqual([]);
});

describe("the relay's own registration", () => {
  test("outlasts a restart", async () => {
    await suse.relay.restart();
    await client.report();
    expect(routes()).toEqual(["report"]);
  });

  test("renews an expired token once for all the requests that meet it", async () => {
    const id = relayId();
    server.expireTokens();
    await Promise.all(Array.from({ length: 8 }, () => client.report()));
    expect(routes().filter((route) => route !== "report")).toEqual(["authenticate"]);
    expect(server.reports.map(({ registrationId }) => registrationId)).toEqual(Array(8).fill(id));
  });

  test("is made again when the upstream has forgotten it, under the same UUID", async () => {
    await client.report();
    const old = relayId();
    server.forgetClients();
    await client.report();
    expect(routes()).toEqual(["report", "report", "register", "report"]);
    expect(relayId()).not.toBe(old);
    expect(server.reports[1].clientId).toBe(server.reports[0].clientId);
    expect(server.bundles[1].tags).toEqual([`RELAYED_VIA=${client.id}:${relayId()}`]);
  });

  test("is made with a new timestamp when the reply to it was lost", async () => {
    server.forgetClients();
    once("register", "lose-reply");
    expect(await refusalOf(client.report())).toMatchObject({ status: 503 });
    await client.report();
    expect(routes()).toEqual(["report", "register", "register", "register", "report"]);
    expect(server.reports).toMatchObject([{ registrationId: relayId() }]);
  });

  test.each([{ status: 400 }, { status: 200, body: "<html>Sign in</html>" }])(
    "does not blame the report when registering gets %j",
    async (fault) => {
      server.forgetClients();
      server.misbehave = ({ route }) => (route === "register" ? fault : undefined);
      expect(await refusalOf(client.report())).toMatchObject({ status: 503 });
      server.misbehave = undefined;
      await client.report();
    },
  );

  test("is not shown to another upstream", async () => {
    const other = await startSuseUpstream();
    await suse.relay.restart({ config: suseConfig(configFor(other)) });
    await client.report();
    expect(other.requests.map(({ route }) => route)).toEqual(["register", "report"]);
    expect(suse.relay.output()).not.toContain(server.clients.get(relayId()).token);
  });
});
