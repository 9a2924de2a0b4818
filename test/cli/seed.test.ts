import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { buildReport } from "../../scripts/rig/suse-report.ts";
import { until } from "../../scripts/rig/until.ts";
import { TEST_HEADERS } from "../../src/model/test-run.ts";
import { runCli } from "../support/cli.ts";
import { scratchFolder } from "../support/relay.ts";
import { refusalOf, startSuseRelay, startSuseUpstream, suseConfig } from "../support/suse.ts";
import { startUpstream } from "../support/upstream.ts";

const FIXTURE = "examples/seed.yaml";
const EXAMPLE = readFileSync(FIXTURE, "utf8");
const NOTHING = { clients: [], reports: [], series: [] };

let server;
let backend;
let suse;
beforeAll(async () => {
  [server, backend] = [await startSuseUpstream(), await startUpstream()];
  const config = suseConfig({
    max_clients: 1,
    upstream: { url: server.url, flush: { bundles: 1000, interval: "1h" } },
  });
  Object.assign(config.tenants[0], { labels: { site: "plant" }, limits: { active_series: 3 } });
  const remote_write = [{ url: backend.url, mode: "proxy" }];
  suse = await startSuseRelay({}, { config: { ...config, remote_write, federate: { enabled: true } } });
});

const seed = (prefix, args = [], input = EXAMPLE) =>
  runCli(["seed", "-", "--prefix", prefix, "--tenant", "plant", ...args], { env: suse.env, input });
const clean = async (prefix) => (await runCli(["clean", "--prefix", prefix, "--json"], { env: suse.env })).json();
const federated = async (selector = '{__name__=~".+"}') =>
  (await suse.admin.federate({ "match[]": [selector] })).split("\n").filter((line) => /^[^#]/.test(line));
const everything = async () => ({
  clients: await suse.clients(),
  reports: await suse.staged(),
  series: (await federated()).sort(),
});

test("creates what the fixture lists, maps each name to its id, and sends nothing upstream", async () => {
  const file = join(scratchFolder(), "ids.json");
  expect((await seed("demo", ["--output", file])).stdout).toContain("Seeded 2 clients, 2 reports and 2 series");
  const ids = JSON.parse(readFileSync(file, "utf8"));

  expect(await suse.clients({ prefix: "demo" })).toMatchObject(
    ["web-1", "db-1"].map((name) => ({ name, tenant: "plant", ...ids.clients[name] })),
  );
  expect((await suse.admin.readReport({ id: ids.reports["db-1-info"].id })).bundles).toMatchObject([
    {
      bundleId: ids.reports["db-1-info"].bundleId,
      clientId: ids.clients["db-1"].clientId,
      tags: ["relay_test=demo"],
      items: [{ data: '{"version":1,"load":1.0,"diskBytes":9007199254740993}' }],
    },
  ]);
  expect(await federated(ids.series["db-1-load"])).toEqual([
    expect.stringContaining('node_load1{instance="db-1",job="node",relay_test="demo",site="plant"} 0.25 '),
  ]);
  await suse.admin.flush({ destination: "suse" });
  expect(await seed("demo")).toMatchObject({ code: 1, stderr: expect.stringContaining("in use") });

  expect(await clean("demo")).toEqual({ prefix: "demo", clients: 2, reports: 2, series: 2 });
  expect(await everything()).toEqual(NOTHING);
  expect([...server.requests, ...backend.requests]).toEqual([]);
});

test("gives selectors that find a series whose label the tenant forces", async () => {
  const series = [
    { name: "overridden", labels: { __name__: "a", site: "mine", note: 'tab\t, return\r, "\\\n' }, value: 1 },
    { name: "plain", labels: { __name__: "b" }, value: 2 },
  ];
  const ids = (await seed("forced", [], JSON.stringify({ series }))).json();
  const found = [await federated(ids.series.overridden), await federated(ids.series.plain)];
  await clean("forced");
  expect(found).toEqual([[expect.stringMatching(/^a\{.*site="plant"/s)], [expect.stringMatching(/^b\{/)]]);
});

test("removes what it has made when it cannot finish", async () => {
  const { code, stderr } = await seed("broken", ["--output", join(scratchFolder(), "missing", "ids.json")]);
  expect([code, stderr]).toEqual([2, expect.stringContaining("cannot write")]);
  expect(await everything()).toEqual(NOTHING);
});

test("cleans more than one step's worth", async () => {
  const headers = { [TEST_HEADERS.prefix]: "many", [TEST_HEADERS.tenant]: "office" };
  const items = [{ type: "SLE-SERVER-Info", data: {} }];
  const systems = Array.from({ length: 1100 }, (_, index) => ({ id: `system-${index}`, items }));
  await suse.admin.synthesize({ systems }, { headers });
  expect(await clean("many")).toMatchObject({ clients: 1100, reports: 1100 });
  expect(await everything()).toEqual(NOTHING);
});

test("lets only the admin token mark data", async () => {
  const headers = { [TEST_HEADERS.prefix]: "sly", [TEST_HEADERS.tenant]: "office" };
  const calls = [
    () => suse.plant.report({ body: buildReport() }, { headers }),
    () => suse.plant.importText({ body: "up 1\n" }, { headers }),
    () => suse.plant.write({ body: new Uint8Array() }, { headers }),
  ];
  for (const call of calls) expect(await refusalOf(call())).toMatchObject({ status: 401 });
});

test("leaves alone similar prefixes, and real data that imitates the prefix", async () => {
  await suse.plant.report({ body: buildReport({ tags: ["relay_test=ci", "\u0001ci\n"] }) });
  await suse.plant.importText({ body: 'up{instance="web-1",job="node",relay_test="ci"} 5\n' });
  await Promise.all(["CI", "ci-1"].map((prefix) => seed(prefix)));
  const before = await everything();
  expect(Object.values(before).map(({ length }) => length)).toEqual([5, 5, 5]);

  for (const round of [1, 2]) {
    expect(await seed("ci"), `round ${round}`).toMatchObject({ code: 0 });
    expect(await clean("ci")).toMatchObject({ clients: 2, reports: 2, series: 2 });
    expect(await everything()).toEqual(before);
  }
  expect(await clean("ci")).toMatchObject({ clients: 0, reports: 0, series: 0 });
});

test("with --deliver sends on what clean has not removed from the real queue", async () => {
  backend.requests.length = 0;
  await seed("recalled", ["--deliver"]);
  expect(backend.requests).toHaveLength(1);
  expect(await federated('{relay_test="recalled"}')).toHaveLength(2);
  expect(await clean("recalled")).toMatchObject({ reports: 2, series: 2 });
  expect(await federated('{relay_test="recalled"}')).toEqual([]);

  await seed("sent", ["--deliver"], EXAMPLE.replace(/^series:.*/ms, ""));
  await suse.admin.flush({ destination: "suse" });
  await until(() => server.bundles.length >= 3);
  expect(server.bundles.map(({ tags }) => tags.find((tag) => tag.startsWith("relay_test")))).toEqual([
    "relay_test=ci",
    "relay_test=sent",
    "relay_test=sent",
  ]);
});

describe("a fixture", () => {
  const check = (input) => seed("any", ["--dry-run"], input);

  test("reads the same in UTF-16 with CRLF and a value in quotes, and takes names in any script", async () => {
    const saved = EXAMPLE.replace("0.25", '"0.25"').replaceAll("db-1", "données-数据").replaceAll("\n", "\r\n");
    const { stdout } = await check(Buffer.from(`\ufeff${saved}`, "utf16le"));
    expect(stdout).toBe((await check(EXAMPLE)).stdout.replaceAll("db-1", "données-数据"));
  });

  test("is told of the Markdown fence that it was pasted with", async () => {
    expect((await check(`\`\`\`yaml\n${EXAMPLE}\`\`\`\n`)).stderr).toContain("fence of a Markdown block");
  });

  test("has each of its mistakes named, with its line", async () => {
    const mistakes = [
      ["- name: db-1\n", "- name: web-1\n", ":5: clients[1].name: is the same as clients[0].name"],
      ["client: db-1", "client: db-2", ':15: reports[1].client: "db-2" is not a name under "clients"'],
      ["tags: [env", "tag: [env", ':10: unknown key "tag"; did you mean "tags"?'],
      ["cpus: 8", "cpus: 9007199254740993", ':13: reports[0].items[0].data: "cpus" is a number that YAML cannot carry'],
      ['"load":1.0,', '"load":1.0,,', ":20: reports[1].items[0].data: invalid JSON"],
      ["__name__: up, ", "", ":24: series[0].labels: must have __name__"],
      ["value: 1\n", 'value: "1e999"\n', ":25: series[0].value: must be a number"],
      ["value: 0.25", "value: 0,25", ":28: series[1].value: must be a number"],
    ];
    const { code, stderr } = await check(mistakes.reduce((text, [from, to]) => text.replace(from, to), EXAMPLE));
    expect(code).toBe(2);
    for (const [, , message] of mistakes) expect(stderr).toContain(message);
  });
});
