import { beforeAll, expect, test } from "vitest";
import { until } from "../../scripts/rig/until.ts";
import { ENDPOINTS } from "../../src/api/openapi.ts";
import { everyItem } from "../../src/client/index.ts";
import { TEST_HEADERS } from "../../src/model/test-run.ts";
import { startFleet } from "../support/fleet.ts";
import { ADMIN_TOKEN, refusalOf, registerClient, tokenOf } from "../support/suse.ts";
import { startUpstream } from "../support/upstream.ts";

const tenant = (name) => ({ tenant: name });
const idOf = (kind) => (name) => ({ id: ids[name][kind] });
const whole = () => ({});

// Every admin and read route needs a line here. Each function gives the input that asks about a tenant.
/** A viewer may ask about its own tenant, and gets 404 for another. */
const OF_ONE = {
  readTenant: (name) => ({ name }),
  readCluster: (name) => ({ id: `cluster-of-${name}` }),
  readDeadLetter: idOf("letter"),
  downloadDeadLetter: idOf("letter"),
  readReport: idOf("report"),
  exportReport: idOf("report"),
  cardinality: tenant,
  configuredRules: tenant,
  trace: (name) => ({ tenant: name, selector: `metric_of_${name}` }),
  capture: (name) => ({ tenant: name, seconds: 1 }),
  previewRelabel: (name) => ({ tenant: name, rules: [], series: "up" }),
  previewAggregation: (name) => ({ tenant: name, rules: "[]", series: "up" }),
  listDeadLetters: tenant,
  listClients: tenant,
  listReports: tenant,
};
/** It gets an answer that leaves the others out. */
const NARROWED = {
  whoami: whole,
  status: tenant,
  history: whole,
  listTenants: (name) => ({ name }),
  listScrapes: whole,
  relabel: () => ({ rules: [], labels: { a: "b" } }),
};
/** Only a viewer of all tenants may. */
const OF_ALL = {
  metrics: whole,
  federate: () => ({ "match[]": ['{__name__=~".+"}'] }),
  listChanges: whole,
  readTestSeries: () => ({ prefix: "none" }),
};
const CHANGING = [
  ...["addTenant", "changeTenant", "removeTenant", "addToken", "revokeToken"],
  ...["pause", "resume", "flush", "moveBacklog", "discardBacklog", "skipBacklog"],
  ...["replayDeadLetter", "discardDeadLetter", "replayDeadLetters", "discardDeadLetters"],
  ...["revokeClient", "restoreClient", "removeClient", "cleanTestData"],
  ...["startBackup", "readBackupPage", "reopen", "startRestore", "restorePage", "finishRestore"],
];

const ids = {};
let fleet, staff, everyone;

// Both sites have every kind of thing that a route shows, and all that is the other's has "rival" in its name.
beforeAll(async () => {
  const refusing = await startUpstream(({ headers, body }) => ({
    status: body.length > 10 ? 400 : 204,
    body: `bad data of ${headers["x-scope-orgid"]}`,
  }));
  const destination = { url: refusing.url, tenant_header: "X-Scope-OrgID" };
  const queue_config = { batch_send_deadline: "50ms" };
  const viewers = [
    { name: "staff", token: tokenOf("staff"), tenants: ["absent", "home", "annex"] },
    { name: "everyone", token_env: "VIEW_ALL" },
  ];
  const sites = ["home", "annex", "rival"];
  fleet = await startFleet(
    {
      auth: { admin_token: ADMIN_TOKEN, viewers },
      tenants: sites.map((name) => ({ name, token: tokenOf(name), labels: { site: name } })),
      remote_write: [
        { name: "central", ...destination, queue_config },
        { name: "proxied", ...destination, mode: "proxy", tenants: sites },
        { name: "only-rival", ...destination, queue_config, tenants: ["rival"] },
      ],
      scrape: [{ name: "job-of-rival", url: refusing.url, tenant: "rival" }],
      federate: { enabled: true },
      suse: {},
      telemeter: {},
    },
    { env: { VIEW_ALL: tokenOf("everyone") } },
  );
  const { admin, as, send, relay } = fleet;
  for (const name of sites) {
    await send(tokenOf(name), `metric_of_${name}`);
    await (await registerClient(as(tokenOf(name)))).report();
    const headers = { authorization: `Bearer ${tokenOf(name)}` };
    await fetch(`${relay.url}/authorize?id=cluster-of-${name}`, { method: "POST", headers });
    const letter = await until(async () => (await admin.listDeadLetters({ tenant: name })).items[0]);
    ids[name] = { letter: letter.id, report: (await admin.listReports({ tenant: name })).items[0].id };
    await admin.pause({ destination: "central", tenant: name });
  }
  [staff, everyone] = [as(tokenOf("staff")), as(tokenOf("everyone"))];
});

const textOf = (answer) => (answer instanceof Uint8Array ? Buffer.from(answer).toString() : JSON.stringify(answer));

test("every route that takes an operator's token has a decision", () => {
  const closed = Object.keys(ENDPOINTS).filter((name) => ["admin", "read"].includes(ENDPOINTS[name].access));
  expect([...Object.keys({ ...OF_ONE, ...NARROWED, ...OF_ALL }), ...CHANGING].sort()).toEqual(closed.sort());
});

test.for(Object.entries(OF_ONE))("%s answers for its own tenant, and not for another", async ([route, about]) => {
  expect(textOf(await staff[route](about("home")))).not.toContain("rival");
  expect((await refusalOf(staff[route](about("rival")))).status).toBe(404);
  await everyone[route](about("rival"));
});

test.for(Object.entries(NARROWED))("%s leaves the other tenants out", async ([route, about]) => {
  expect(textOf(await staff[route](about("rival")))).not.toContain("rival");
  await everyone[route](about("rival"));
});

test.for(["status", "listTenants", "listDeadLetters", "listClients", "listReports"])(
  "%s with no filter has all its tenants and no other",
  async (route) => {
    const text = textOf(await staff[route]());
    expect(["home", "annex", "rival"].filter((name) => text.includes(name))).toEqual(["home", "annex"]);
    expect(textOf(await everyone[route]())).toContain("rival");
  },
);

test("totals add up only its tenants, and its lists can be paged", async () => {
  const { tenantCount, destinations } = await staff.status();
  expect([tenantCount, destinations.find(({ name }) => name === "central").counters.accepted]).toEqual([2, 4]);
  expect((await staff.listTenants()).counts.all).toBe(2);
  expect((await staff.history()).destinations).toEqual([]);
  expect((await refusalOf(staff.configuredRules({ destination: "central" }))).status).toBe(403);
  const owners = [];
  for await (const client of everyItem((cursor) => staff.listClients({ limit: 1, cursor }))) owners.push(client.tenant);
  expect(owners).toEqual(["home", "annex"]);
});

test.for(Object.entries(OF_ALL))("%s needs a viewer of all tenants", async ([route, input]) => {
  expect((await refusalOf(staff[route](input()))).status).toBe(403);
  await everyone[route](input());
});

test.for(CHANGING)("%s is refused to every viewer", async (route) => {
  const input = { name: "home", tenant: "home", destination: "central", id: "1", prefix: "none", number: 1 };
  for (const viewer of [staff, everyone]) expect((await refusalOf(viewer[route](input))).status).toBe(403);
});

test("a viewer sends nothing, not even as test data", async () => {
  const headers = { [TEST_HEADERS.prefix]: "probe", [TEST_HEADERS.tenant]: "home" };
  for (const options of [{}, { headers }]) {
    expect((await refusalOf(everyone.importText({ body: "up 1\n" }, options))).status).toBe(401);
  }
});
