import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { request } from "node:http";
import { json } from "node:stream/consumers";
import { deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { beforeAll, describe, expect, test } from "vitest";
import { buildReport } from "../../../scripts/rig/suse-report.ts";
import { until } from "../../../scripts/rig/until.ts";
import { LIMITS, MiB } from "../../../src/model/limits.ts";
import { refusalOf, registerClient, startSuseRelay, startSuseUpstream, tokenOf } from "../../support/suse.ts";

let server;
let suse;
beforeAll(async () => {
  server = await startSuseUpstream();
  suse = await startSuseRelay({ upstream: { url: server.url, flush: { bundles: 10_000, interval: "50ms" } } });
});

/** On a connection of its own, since the relay may close an idle one while a large body is being made. */
async function post(path, body, more = {}) {
  const headers = { authorization: `Bearer ${tokenOf("plant")}`, connection: "keep-alive", ...more };
  const sending = request(suse.relay.url + path, { method: "POST", headers, agent: false }).end(body);
  const [answer] = await once(sending, "response");
  return { status: answer.statusCode, ...(await json(answer)) };
}

const refusal = (status, cause) => ({ status, error: expect.stringContaining(cause) });
const many = (length, value = {}) => Array.from({ length }, () => value);
const withData = (data) => buildReport({ bundles: [{ items: [{ data }] }] });
const systems = (list) => JSON.stringify({ systems: list });
const ITEM = { type: "SLE-SERVER-Info", data: {} };
const LARGE_ITEM = { data: `{"text":"${"x".repeat(5 * MiB)}"}` };

/** What `make` gives when its text is as long as brings the part that `measure` picks to `bytes`. */
function sized(bytes, make, measure = (made) => made) {
  return make("x".repeat(bytes - measure(make("")).length));
}

const reportOf = (bytes) => sized(bytes, (text) => withData({ text }));
const bundleHeader = (report) => JSON.stringify(JSON.parse(report).telemetryBundles[0].header);
const registration = (systemUUID, note) =>
  JSON.stringify({ clientRegistration: { clientId: randomUUID(), systemUUID, timestamp: "2026" }, note });

const BOUNDS = [
  { limit: "decodedBytes", make: (bytes) => gzipSync(reportOf(bytes)), past: refusal(413, "decodes to over 16 MiB") },
  { limit: "jsonDepth", make: (n) => withData(`${'{"a":'.repeat(n)}1${"}".repeat(n)}`), past: refusal(400, "nested") },
  {
    limit: "bundlesPerReport",
    make: (n) => buildReport({ bundles: many(n) }),
    bundles: LIMITS.bundlesPerReport,
    past: refusal(413, "more than 10,000 bundles"),
  },
  {
    limit: "itemsPerBundle",
    make: (n) => buildReport({ bundles: [{ items: many(n) }] }),
    past: refusal(413, "more than 10,000 items"),
  },
  {
    limit: "tagsPerReport",
    make: (n) =>
      buildReport({
        bundles: [{ tags: many(n - 199_000, "t") }, ...many(199, { items: [{ tags: many(1000, "t") }] })],
      }),
    bundles: 200,
    past: refusal(413, "more than 200,000 tags"),
  },
  {
    limit: "envelopeKeys",
    make: (n) => buildReport().replace("{", `{${many(n - 3).map((_, index) => `"key${index}":0`)},`),
    past: refusal(400, "more than 64 keys"),
  },
  {
    limit: "envelopeBytes",
    make: (bytes) => sized(bytes, (tag) => buildReport({ bundles: [{ tags: [tag] }] }), bundleHeader),
    past: refusal(413, "telemetryBundles[0].header is over 64 KiB"),
  },
  {
    limit: "inheritedTagBytes",
    make: (bytes) => buildReport({ tags: ["x".repeat(Math.ceil(bytes / 128) - '[""]'.length)], bundles: many(128) }),
    bundles: 128,
    past: refusal(413, "reportAnnotations, copied onto each bundle"),
  },
  {
    limit: "bundlesPerReport",
    path: "/synthesize",
    make: (n) => systems(many(n).map((_, index) => ({ id: `system-${index}`, items: [ITEM] }))),
    bundles: LIMITS.bundlesPerReport,
    past: refusal(413, "more than 10,000 systems"),
  },
  {
    limit: "itemsPerBundle",
    path: "/synthesize",
    make: (n) => systems([{ id: "busy", items: many(n, ITEM) }]),
    past: refusal(413, "more than 10,000 items"),
  },
  {
    limit: "clientNameLength",
    path: "/synthesize",
    make: (n) => systems([{ id: "x".repeat(n), items: [ITEM] }]),
    past: refusal(400, "systems[0].id is over 256 characters"),
  },
  {
    limit: "clientNameLength",
    path: "/register",
    make: (n) => registration("x".repeat(n)),
    bundles: 0,
    past: refusal(400, "systemUUID is over 256 characters"),
  },
  {
    limit: "registrationBytes",
    path: "/register",
    make: (bytes) => sized(bytes, (note) => registration("", note)),
    bundles: 0,
    past: refusal(413, "64 KiB"),
  },
].map((bound) => ({ path: "/report", bundles: 1, ...bound }));

test.each(BOUNDS)(
  "$path refuses one past $limit, and relays what is at it",
  async ({ limit, path, make, ...expected }) => {
    server.reports.length = 0;
    server.requests.length = 0;
    expect(await post(path, make(LIMITS[limit] + 1))).toEqual(expected.past);
    expect(await suse.staged()).toEqual([]);
    expect(await post(path, make(LIMITS[limit]))).toMatchObject({ status: 200 });
    await until(async () => (await suse.admin.listReports({ limit: 1 })).items.length === 0);
    expect(server.bundles).toHaveLength(expected.bundles);
  },
);

test("refuses a body within its limit that would grow past what can be stored", async () => {
  const tinyItems = systems(
    many(50).map((_, index) => ({ id: `tiny-${index}`, items: many(9000, { type: "SMALL", data: {} }) })),
  );
  expect(await post("/synthesize", tinyItems)).toEqual(refusal(413, "these items come to over 16 MiB"));
  const longTypes = buildReport({ bundles: many(255, { items: [{ type: "x".repeat(64_000) }] }) });
  expect(await post("/report", longTypes)).toEqual(refusal(413, "take over 28 MiB"));
  expect(await suse.staged()).toEqual([]);
});

describe("a report that is too large to hold", () => {
  const report = buildReport({ tags: ["site=7"], bundles: [{}, { items: many(4, LARGE_ITEM) }, {}] });
  const itemsAt = ({ bundles }) => bundles.flatMap(({ items }) => items.map(({ data }) => data.length));

  test("is taken in parts, and once, however often it breaks off and is sent again", async () => {
    server.reports.length = 0;
    const damaged = `${report.slice(0, 18 * MiB)}y${report.slice(18 * MiB + 1)}`;
    expect(await post("/report", damaged)).toEqual(
      refusal(400, "telemetryBundles[1].telemetryDataItems[3].footer.checksum"),
    );
    expect(await post("/report", report)).toMatchObject({ status: 200 });
    await until(async () => (await suse.staged()).length === 0);
    expect(itemsAt(server)).toEqual([13, ...many(4, LARGE_ITEM.data.length), 13]);
    expect(new Set(server.bundles.map(({ id }) => id)).size).toBe(3);
    for (const { tags } of server.bundles) expect(tags[0]).toBe("site=7");
  });

  test("is relayed at reportBytes, and refused unread one byte past it", async () => {
    const headers = { authorization: `Bearer ${tokenOf("plant")}`, "content-length": LIMITS.reportBytes + 1 };
    const unsent = request(`${suse.relay.url}/report`, { method: "POST", headers, agent: false });
    unsent.flushHeaders();
    const [answer] = await once(unsent, "response");
    expect({ status: answer.statusCode, ...(await json(answer)) }).toEqual(refusal(413, "64 MiB"));
    unsent.destroy();

    server.reports.length = 0;
    const withLast = (text) => buildReport({ bundles: [{ items: [...many(12, LARGE_ITEM), { data: { text } }] }] });
    expect(await post("/report", sized(LIMITS.reportBytes, withLast))).toMatchObject({ status: 200 });
    await until(async () => (await suse.staged()).length === 0);
    expect(itemsAt(server)).toHaveLength(13);
  });

  test("is refused if one item is over 16 MiB, or if it has no length", async () => {
    expect(await post("/report", reportOf(17 * MiB))).toEqual(refusal(413, "telemetryDataItems[0] is over 16 MiB"));
    expect(await post("/report", report, { "transfer-encoding": "chunked" })).toEqual(refusal(413, "16 MiB"));
  });
});

describe("compression", () => {
  test.each([
    ["gzip", gzipSync],
    ["deflate", deflateSync],
    ["deflate", deflateRawSync],
  ])("takes a report in %s (%#)", async (encoding, compress) => {
    expect(await post("/report", compress(buildReport()), { "content-encoding": encoding })).toMatchObject({
      status: 200,
    });
  });

  test("refuses a bomb on every route, and serves the next request", async () => {
    const bomb = gzipSync(Buffer.alloc(60 * MiB, " "));
    expect(bomb.length).toBeLessThan(LIMITS.registrationBytes);
    for (const path of ["/report", "/synthesize", "/register", "/authenticate"]) {
      expect(await post(path, bomb, { "content-encoding": "gzip" }), path).toEqual(refusal(413, "decodes to over"));
    }
    expect(await post("/report", buildReport())).toMatchObject({ status: 200 });
  });

  test("names damaged gzip and an unknown encoding", async () => {
    const cut = gzipSync(buildReport()).subarray(0, -20);
    expect(await post("/report", cut, { "content-encoding": "gzip" })).toEqual(refusal(400, "not valid gzip"));
    expect(await post("/report", buildReport(), { "content-encoding": "br" })).toEqual(refusal(415, '"br"'));
  });
});

test("refuses a body of nothing but opening brackets without exhausting the stack", async () => {
  expect(await post("/report", `{"header":${"[".repeat(8 * MiB)}`)).toEqual(refusal(400, "nested more than 1000 deep"));
});

test("holds a tenant to max_clients by every way in, without stopping its clients or another tenant", async () => {
  const { admin, plant, office } = await startSuseRelay({ max_clients: 3 });
  const [first] = [await registerClient(plant), await registerClient(plant)];
  const synthesize = (...ids) => plant.synthesize({ systems: ids.map((id) => ({ id, items: [ITEM] })) });
  const full = { status: 403, message: expect.stringContaining("suse.max_clients") };
  expect(await refusalOf(synthesize("a", "b"))).toMatchObject(full);
  await synthesize("a");
  expect(await refusalOf(registerClient(plant))).toMatchObject(full);
  expect(await refusalOf(plant.report({ body: buildReport() }))).toMatchObject(full);

  await Promise.all([first.report(), synthesize("a"), registerClient(office)]);
  await admin.removeClient({ id: first.id });
  await registerClient(plant);
});
