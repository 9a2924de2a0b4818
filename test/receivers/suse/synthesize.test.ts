import { randomUUID } from "node:crypto";
import { beforeAll, expect, test } from "vitest";
import { until } from "../../../scripts/rig/until.ts";
import { refusalOf, startSuseRelay, startSuseUpstream } from "../../support/suse.ts";

let server;
let suse;
beforeAll(async () => {
  server = await startSuseUpstream();
  server.nextId = 42n;
  suse = await startSuseRelay({ upstream: { url: server.url, flush: { interval: "1h" } } });
});

const system = (id, more = {}) => ({ id, items: [{ type: "SLE-SERVER-Info", data: { version: 1 } }], ...more });
const submit = async (tenant, ...systems) => (await tenant.synthesize({ systems })).systems;

test("sends one bundle for each system, under that system's identity, in one report", async () => {
  const data = '{"version":1.0,"bytes":9007199254740993}';
  const body = `{"systems":[{"id":"a","tags":["rack=1"],"customerId":"C-1","items":[{"type":"DEMO-One","tags":["t"],"data":${data}}]}]}`;
  const systems = [
    ...(await suse.plant.synthesizeText({ body })).systems,
    ...(await submit(suse.plant, system("b"), system("c"))),
  ];
  await suse.admin.flush({ destination: "suse" });
  await until(() => server.reports.length > 0);

  expect(new Set(systems.flatMap(({ registrationId, clientId }) => [registrationId, clientId])).size).toBe(6);
  expect(server.reports).toMatchObject([
    {
      fullyChecksummed: true,
      bundles: systems.map(({ bundleId, clientId, registrationId }) => ({
        id: bundleId,
        clientId,
        tags: expect.arrayContaining([`RELAYED_VIA=${registrationId}:42`]),
      })),
    },
  ]);
  expect(server.bundles[0]).toMatchObject({ customerId: "C-1", items: [{ type: "DEMO-One", tags: ["t"], data }] });
  expect(server.bundles[0].tags[0]).toBe("rack=1");
});

test("keeps a system's ids under concurrency and across a restart, and apart from another tenant's", async () => {
  const identity = async (tenant) => {
    const [{ registrationId, clientId }] = await submit(tenant, system("web-1"));
    return `${registrationId} ${clientId}`;
  };
  const seen = await Promise.all([1, 2, 3].map(() => identity(suse.plant)));
  await suse.relay.restart();
  expect(seen).toEqual(Array(3).fill(await identity(suse.plant)));
  expect(seen).not.toContain(await identity(suse.office));
});

test("stages a repeat once if it names its bundle, unless the content differs", async () => {
  const bundleId = randomUUID();
  await submit(suse.plant, system("db-1", { bundleId }));
  await submit(suse.plant, system("db-1", { bundleId }));
  expect(await suse.staged({ search: bundleId })).toHaveLength(1);
  await submit(suse.plant, system("db-1", { bundleId, items: [{ type: "SLE-SERVER-Info", data: { version: 2 } }] }));
  expect(await suse.staged({ search: bundleId })).toHaveLength(2);
  const tagged = { type: "SLE-SERVER-Info", tags: ["disk=sdb"], data: { version: 2 } };
  await submit(suse.plant, system("db-1", { bundleId, items: [tagged] }));
  expect(await suse.staged({ search: bundleId })).toHaveLength(3);
});

test.each([
  [system(""), "systems[1].id is empty"],
  [system("x", { tag: ["a"] }), "systems[1].tag is not a known key: use id, bundleId, customerId, tags, items"],
  [{ id: "x", Item: [] }, "systems[1].Item is not a known key"],
  [
    system("x", { items: [{ type: "SLE-SERVER-Info", data: {}, tag: ["a"] }] }),
    "systems[1].items[0].tag is not a known key: use type, tags, data",
  ],
  [system("x", { items: [] }), "systems[1].items must hold at least one item"],
  [system("x", { items: [{ type: "SLE", data: {} }] }), "at least 5 characters"],
  [
    system("x", { items: [{ type: "SLE-SERVER-Info", data: "text" }] }),
    "systems[1].items[0].data must be a JSON object",
  ],
])("refuses all of a submission with mistake %#, and registers nobody", async (wrong, cause) => {
  const refusal = await refusalOf(submit(suse.plant, system("innocent"), wrong));
  expect(refusal).toMatchObject({ status: 400, message: expect.stringContaining(cause) });
  expect(await suse.clients({ search: "innocent" })).toEqual([]);
});

test("refuses an unknown key beside the systems", async () => {
  const refusal = await refusalOf(suse.plant.synthesize({ systems: [system("web-1")], tags: ["a"] }));
  expect(refusal).toMatchObject({ status: 400, message: "tags is not a known key: use systems" });
});

test("names a revoked system, and takes nothing of the submission that has it", async () => {
  const [{ registrationId }] = await submit(suse.plant, system("retired"));
  await suse.admin.revokeClient({ id: registrationId });
  const refusal = await refusalOf(submit(suse.plant, system("newcomer"), system("retired")));
  expect(refusal).toMatchObject({ status: 403, message: expect.stringContaining("(retired) is revoked") });
  expect(await suse.clients({ search: "newcomer" })).toEqual([]);
});
