import { beforeAll, describe, expect, test } from "vitest";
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
