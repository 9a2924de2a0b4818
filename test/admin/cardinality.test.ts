import { beforeAll, expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { freePort } from "../../scripts/rig/ports.ts";
import { Random } from "../../scripts/rig/random.ts";
import { createClient } from "../../src/client/index.ts";
import { sampleOf, write } from "../support/metrics.ts";
import { startRelay } from "../support/relay.ts";
import { encodeWrite, V1 } from "../support/remote-write.ts";
import { startUpstream } from "../support/upstream.ts";

const ADMIN = "admin-token-of-this-test";
const as = (name) => ({ token: `the-token-of-tenant-${name}` });
const many = (name, count, labelsOf) => Array.from({ length: count }, (_, n) => sampleOf(name, labelsOf(n)));

let relay;
let url;
let client;

function configWith({ tenantRules = [], destinationRules = [] } = {}) {
  const limited = {
    name: "limited",
    ...as("limited"),
    limits: { active_series: 1000 },
    write_relabel_configs: tenantRules,
  };
  const tenants = ["small", "paths", "long", "labels", "far"].map((name) => ({ name, ...as(name) }));
  const remote_write = [{ name: "central", url, mode: "proxy", write_relabel_configs: destinationRules }];
  return { auth: { admin_token: ADMIN }, tenants: [...tenants, limited], remote_write };
}

beforeAll(async () => {
  ({ url } = await startUpstream());
  relay = await startRelay({ config: configWith() });
  client = createClient({ url: relay.url, token: ADMIN });
});

test("is exact for a small tenant, however often a series is sent, and its rules drop just what they name", async () => {
  const odd = 'a.b"\n\u001b[2J: #';
  const series = [...many(odd, 30, (n) => ({ id: `${n}`, code: `${n % 3}` })), sampleOf("up")];
  for (let round = 0; round < 3; round++) await write(relay, series, as("small"));
  const { series: total, metrics, labels } = await client.cardinality({ tenant: "small" });
  expect(total).toBe(31);
  expect(metrics).toMatchObject([
    { name: odd, series: 30 },
    { name: "up", series: 1 },
  ]);
  expect(labels).toMatchObject([
    { name: "id", values: 30 },
    { name: "code", values: 3 },
  ]);

  const run = ({ dropRule }, __name__) => client.relabel({ rules: parse(dropRule), labels: { __name__, id: "1" } });
  expect(await run(metrics[0], odd)).toMatchObject({ dropped: true });
  expect(await run(metrics[0], odd.replace(".", "x"))).not.toHaveProperty("dropped");
});

test("counts the values of a label that are rare among its series", async () => {
  await write(
    relay,
    many("requests", 5000, (n) => ({ path: `/user/${n}` })),
    as("paths"),
  );
  await write(
    relay,
    many("latency", 20_000, (n) => ({ path: `/${n % 20}`, pod: `${Math.floor(n / 20)}` })),
    as("paths"),
  );
  const { series, metrics, labels } = await client.cardinality({ tenant: "paths" });
  expect(labels).toMatchObject([
    { name: "path", values: 5020 },
    { name: "pod", values: 1000 },
  ]);
  expect(metrics.map(({ name }) => name)).toEqual(["latency", "requests"]);
  for (const ratio of [series / 25_000, metrics[0].series / 20_000]) expect(Math.abs(ratio - 1)).toBeLessThan(0.05);
});

test("gives the same count each time that 5,000 long series are sent", async () => {
  const random = new Random(1);
  const series = many("long", 5000, () => ({ text: random.text(480, "abcdefghijklmnop") }));
  const body = encodeWrite(V1, series);
  for (let round = 0; round < 10; round++) {
    await write(relay, body, as("long"));
    expect((await client.cardinality({ tenant: "long" })).series).toBe(5000);
  }
});

test("offers no rule that makes series collide, or that drops what has no such label", async () => {
  const series = [
    ...["bucket", "sum", "count"].flatMap((part) => many(`cart_${part}`, 20, (n) => ({ job: "a", session: `${n}` }))),
    ...many("up", 3, (n) => ({ job: `${n}` })),
  ];
  await write(relay, series, as("labels"));
  const { metrics, labels } = await client.cardinality({ tenant: "labels" });
  const preview = ({ dropRule }) =>
    client.previewRelabel({ rules: dropRule, series: series.map(({ labels }) => labels) });
  for (const offer of [...metrics, labels[0]]) expect((await preview(offer)).collisions).toEqual([]);
  expect((await preview(labels[0])).rules).toMatchObject([{ dropped: 60 }]);
  expect(labels[1]).toMatchObject({ name: "job", dropRule: "", advice: expect.stringContaining("collide") });
});

test("once its rule is applied, counts before and after it and does not offer it again", async () => {
  const series = [...many("noisy", 5000, (n) => ({ id: `${n}` })), ...many("useful", 400, (n) => ({ n: `${n}` }))];
  async function ask() {
    await write(relay, series, as("limited"));
    return client.cardinality({ tenant: "limited" });
  }
  const [noisy, useful] = (await ask()).metrics;

  await relay.reload(configWith({ tenantRules: parse(noisy.dropRule) }));
  expect(await ask()).toMatchObject({
    series: 5400,
    seriesAfterRules: 400,
    limit: 1000,
    metrics: [
      { name: "noisy", series: 5000, seriesAfterRules: 0, dropRule: "" },
      { name: "useful", series: 400, seriesAfterRules: 400, dropRule: useful.dropRule },
    ],
    labels: [
      { name: "id", values: 5000, valuesAfterRules: 0, dropRule: "" },
      { name: "n", values: 400, valuesAfterRules: 400 },
    ],
  });

  await relay.reload(configWith({ destinationRules: parse(noisy.dropRule) }));
  expect((await ask()).metrics.map(({ dropRule }) => dropRule)).toEqual(["", useful.dropRule]);
});

test("counts once a series that reaches two isolates, and one that reaches only the other", async () => {
  const port = await freePort();
  const here = await startRelay({ config: configWith(), home: "miniflare", isolatePorts: [port] });
  const there = { url: `http://127.0.0.1:${port}` };
  const numbered = (from) => many("m", 100, (n) => ({ n: `${from + n}` }));
  await write(here, numbered(0), as("far"));
  const sending = setInterval(() => write(there, numbered(50), as("far")).catch(() => {}), 200);
  onTestFinished(() => clearInterval(sending));
  const admin = createClient({ url: here.url, token: ADMIN });
  await expect.poll(async () => (await admin.cardinality({ tenant: "far" })).series, { timeout: 45_000 }).toBe(150);
});
