import { expect, test } from "vitest";
import { adviseOn } from "../../src/cli/status/advice.ts";
import { MiB } from "../../src/model/limits.ts";

const DEFAULTS = {
  maxConcurrency: 32,
  maxShards: 4,
  partitions: 1,
  maxSamplesPerSend: 10_000,
  batchSendDeadlineMs: 1000,
  maxBytes: 1024 * MiB,
  onFull: "block",
};

function advise({ tenantRates, latencyMs = 100, filtered = 0, requests = 1, settings = {}, ...overrides }) {
  const accepted = tenantRates.reduce((sum, rate) => sum + rate);
  const destination = {
    name: "central",
    mode: "staged",
    state: "flowing",
    settings: { ...DEFAULTS, ...settings },
    counters: { waiting: 0 },
    waitingBytes: 0,
    ...overrides,
  };
  const tenants = tenantRates.map((perSecond, index) => ({
    name: `site-${index}`,
    destinations: ["central"],
    samples: { perSecond },
  }));
  return adviseOn(destination, { accepted, filtered, delivered: accepted - filtered, requests, latencyMs }, tenants);
}

const changes = (load) => advise(load).map(({ setting, value }) => `${setting}=${value}`);

test("says nothing of settings that carry twice the traffic", () => {
  expect(changes({ tenantRates: [200_000] })).toEqual([]);
  expect(changes({ tenantRates: [0] })).toEqual([]);
});

test("asks for the shards that the busiest tenant needs at the measured latency", () => {
  const [advice, ...rest] = advise({ tenantRates: [1000, 30_000], latencyMs: 1000 });
  expect(rest).toEqual([]);
  expect(advice).toMatchObject({ destination: "central", setting: "queue_config.max_shards", value: "6" });
  expect(advice.why).toContain(
    "site-1 sends 30,000 samples a second, and at 1s a request its queue carries at most 40,000",
  );
});

test("asks for partitions where one object could not use the shards", () => {
  const load = { tenantRates: [100_000], latencyMs: 1000 };
  expect(changes(load)).toEqual(["queue_config.partitions=5"]);
  expect(changes({ ...load, settings: { partitions: 5 } })).toEqual([]);
});

test("leaves out what rules drop", () => {
  expect(changes({ tenantRates: [30_000], filtered: 15_000, latencyMs: 1000 })).toEqual([]);
});

test("asks for concurrency when many small tenants add up", () => {
  expect(changes({ tenantRates: Array(100).fill(2000), latencyMs: 1000 })).toEqual(["max_concurrency=40"]);
});

test("asks for a longer deadline when requests are many and small", () => {
  expect(changes({ tenantRates: Array(50).fill(20), requests: 50 })).toEqual(["queue_config.batch_send_deadline=5s"]);
});

test("during an outage, says how long the queue lasts and draws nothing from the latency", () => {
  const outage = { state: "retrying", latencyMs: 30_000, counters: { waiting: 1000 }, waitingBytes: 32_000 };
  const [advice, ...rest] = advise({ tenantRates: [32_768], ...outage });
  expect(rest).toEqual([]);
  expect(advice).toMatchObject({ setting: "queue_config.max_bytes", value: "7200MiB" });
  expect(advice.why).toContain("1 GiB holds 17m4s of what site-0 sends, after which it is answered 503");
});

test("has no advice for a proxied destination, which has no queue", () => {
  expect(changes({ tenantRates: [1e6], latencyMs: 1000, mode: "proxy" })).toEqual([]);
});
