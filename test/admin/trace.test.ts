import { beforeAll, describe, expect, test } from "vitest";
import { parse } from "yaml";
import { freePort } from "../../scripts/rig/ports.ts";
import { Random } from "../../scripts/rig/random.ts";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { labelsAt, sampleOf, write } from "../support/metrics.ts";
import { startRelay } from "../support/relay.ts";
import { startUpstream } from "../support/upstream.ts";

const ADMIN = "admin-token-of-this-test";
const as = (name) => ({ token: `the-token-of-tenant-${name}` });
const byName = (action, regex) => ({ action, source_labels: ["__name__"], regex });

let relay;
let other;
let upstream;
let client;

beforeAll(async () => {
  upstream = await startUpstream();
  const rules = [{ action: "labeldrop", regex: "pod" }, byName("drop", "debug_.*")];
  const tenants = Object.entries({
    mill: {
      labels: { site: "mill" },
      write_relabel_configs: rules,
      limits: { active_series: 2 },
      ha: { failover_timeout: "1h" },
    },
    small: {},
    large: {},
    far: {},
    silent: {},
    watched: {},
  }).map(([name, keys]) => ({ name, ...as(name), ...keys }));
  const to = (name, keys) => ({ name, url: `${upstream.url}/${name}`, mode: "proxy", ...keys });
  const remote_write = [to("all"), to("alerts", { tenants: ["mill"], write_relabel_configs: [byName("keep", "up")] })];
  const port = await freePort();
  const config = { auth: { admin_token: ADMIN }, tenants, remote_write };
  relay = await startRelay({ config, home: "miniflare", isolatePorts: [port] });
  other = { url: `http://127.0.0.1:${port}` };
  client = createClient({ url: relay.url, token: ADMIN });
});

describe("trace", () => {
  const replica = (name) => ({ cluster: "east", __replica__: name });
  const traced = async (selector) => (await client.trace({ tenant: "mill", selector })).series[0];

  beforeAll(async () => {
    const sent = ["up", "load", "debug_x", "late"].map((name) => sampleOf(name, { pod: "p1", ...replica("a") }));
    await write(relay, [...sent, sampleOf("twin", replica("b"))], as("mill"));
  });

  test("says of each series just where the data path sent it", async () => {
    const { source, series } = await client.trace({ tenant: "mill", selector: '{site="mill"}' });
    expect([source, series.length]).toEqual(["seen", 5]);
    for (const [name, count] of Object.entries({ all: 2, alerts: 1 })) {
      const reaching = series
        .flatMap(({ destinations }) => destinations)
        .filter((one) => one.name === name && one.reached);
      expect(reaching).toHaveLength(count);
      expect(new Set(reaching.map(({ labels }) => labels))).toEqual(new Set(labelsAt(upstream, `/${name}`)));
    }
  });

  test.for([
    ["debug_x", "tenant rules", /^Rule 2 \(drop __name__ \/debug_\.\*\/\)/],
    ["late", "active_series", /2 of 2 allowed/],
    ["twin", "ha", /"a" is the one kept/],
  ])("names what stops %s", async ([selector, stage, detail]) => {
    const { steps, destinations } = await traced(selector);
    expect([steps.at(-1), destinations]).toEqual([
      { stage, effect: "stopped", detail: expect.stringMatching(detail) },
      [],
    ]);
  });

  test("names the destination's rule, or its list of tenants", async () => {
    expect((await traced("load")).destinations[1]).toMatchObject({
      reached: false,
      steps: [{ stage: "destination rules" }],
    });
    const { source, series, notes } = await client.trace({ tenant: "silent", selector: 'up{job="a",x=~"y.*"}' });
    expect([source, notes]).toEqual(["selector", [expect.stringContaining("has not seen a matching series")]]);
    expect(series[0].destinations).toMatchObject([
      { name: "all", reached: true, labels: { __name__: "up", job: "a" } },
      { name: "alerts", reached: false, steps: [{ stage: "routing" }] },
    ]);
  });

  test.for([
    [{ tenant: "nobody", selector: "up" }, 404],
    [{ tenant: "mill", selector: "up{" }, 400],
    [{ tenant: "silent", selector: '{job=~"a.*"}' }, 400],
  ])("refuses %j", async ([input, status]) => {
    await expect(client.trace(input)).rejects.toMatchObject({ status });
  });
});

describe("cardinality", () => {
  const many = (name, count, labelsOf) => Array.from({ length: count }, (_, n) => sampleOf(name, labelsOf(n)));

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
    expect((await run(labels[0], "up")).result).toEqual({ __name__: "up" });
  });

  test("estimates a large tenant from its bounded sample", async () => {
    await client.cardinality({ tenant: "large" });
    await write(
      relay,
      many("requests", 30_000, (n) => ({ user: `${n}`, code: `${n % 5}` })),
      as("large"),
    );
    await write(
      relay,
      many("queue", 10_000, (n) => ({ pod: `${n % 100}`, lane: `${Math.floor(n / 100)}` })),
      as("large"),
    );
    const { series, metrics, labels } = await client.cardinality({ tenant: "large" });
    const values = Object.fromEntries(labels.map(({ name, values }) => [name, values]));
    const errors = [
      series / 40_000,
      metrics[0].series / 30_000,
      metrics[1].series / 10_000,
      values.user / 30_000,
      values.pod / 100,
    ];
    expect(metrics.map(({ name }) => name)).toEqual(["requests", "queue"]);
    for (const ratio of errors) expect(Math.abs(ratio - 1)).toBeLessThan(0.1);
    expect(values.code).toBe(5);
  });
});

describe("series that reach only another isolate", () => {
  async function whileSending(ask) {
    let asking = true;
    const sending = (async () => {
      while (asking) await write(other, [sampleOf("wanted", { n: "1" }), sampleOf("noise")], as("far"));
    })();
    await ask().finally(() => {
      asking = false;
    });
    await sending;
  }

  test("are captured", () =>
    whileSending(async () => {
      const { series } = await client.capture({ tenant: "far", selector: "wanted", limit: 1, seconds: 45 });
      expect(series).toEqual([{ __name__: "wanted", n: "1" }]);
    }));

  test("are counted", () =>
    whileSending(() =>
      expect.poll(async () => (await client.cardinality({ tenant: "far" })).series, { timeout: 45_000 }).toBe(2),
    ));
});

test("a capture whose selector costs too much fails no sender's request", async () => {
  const series = [sampleOf("up", { noise: new Random(1).text(200_000, "ab") })];
  const capturing = client.capture({ tenant: "watched", selector: '{noise=~"(.*)a.{900}c?"}', limit: 1, seconds: 8 });
  const statuses = new Set();
  await until(async () => {
    statuses.add((await write(relay, series, as("watched"))).status);
    return relay.output().includes("watch_failed");
  });
  expect([...statuses]).toEqual([204]);
  expect((await capturing).series).toEqual([]);
});
