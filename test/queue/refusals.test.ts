// What it costs, and what is kept, when a backend refuses some of the data.
import { describe, expect, test } from "vitest";
import { Backend } from "../../scripts/rig/backends.ts";
import { MODES } from "./simulation/platform.ts";
import { idsOf, replyOf } from "./simulation/relay.ts";
import { EVERY, startSimulated } from "./simulation/start.ts";

const MINUTE = 60_000;
const LARGE = { send: { units: 10_000, bytes: 1e6, decodedBytes: 1e6 } };

/** One request with `series` series of each of `metrics` metrics. */
async function scrape(relay, { metrics = 50, series = 4, format = "remote-write-1", tenant = "a" } = {}) {
  const samples = Array.from({ length: metrics * series }, (_, index) =>
    relay.newSample({ tenant, metric: index % metrics, series: Math.floor(index / metrics) }),
  );
  await relay.time.finish(relay.offer(samples, "central", format));
}

async function keptIn(relay, partial = false) {
  const found = await relay.ask((outbox) => outbox.find("dead_letters", { ...EVERY, partial }));
  const letters = await relay.ask((outbox) =>
    Promise.all(found.map(({ place }) => outbox.read("dead_letters", place))),
  );
  return letters.flatMap(({ payload }) => idsOf(payload.bytes).map((id) => relay.samples[id]));
}

describe.each(MODES)("in %s", (mode) => {
  function start(kind, options = {}, changes = {}) {
    const relay = startSimulated(mode, [{ ...LARGE, ...changes }]);
    const backend = new Backend(kind, { ...options, isTooOld: ({ sample }) => options.isBad?.(sample) });
    relay.answer = (request) => replyOf(backend, request);
    return relay;
  }

  test.each([
    { what: "a metric of 4 series", shape: {}, isBad: ({ metric }) => metric === 7 },
    { what: "a metric of 200 series", shape: { metrics: 10, series: 200 }, isBad: ({ metric }) => metric === 7 },
    { what: "one of 1,000 metrics", shape: { metrics: 1000, series: 1 }, isBad: ({ metric }) => metric === 0 },
    {
      what: "one series of a metric",
      shape: { series: 20 },
      isBad: ({ metric, series }) => metric === 7 && series === 3,
    },
    { what: "three metrics", most: 5, shape: { series: 1 }, isBad: ({ metric }) => metric % 20 === 7 },
  ])(
    "$what that Prometheus refuses in every scrape costs a few requests a scrape",
    async ({ shape, isBad, most = 4 }) => {
      for (const paused of [false, true]) {
        const relay = start("prometheus", { isBad });
        await relay.setPaused(paused);
        for (let scrapes = 0; scrapes < 60; scrapes++) {
          await scrape(relay, shape);
          await relay.time.pass(15_000);
        }
        await relay.setPaused(false);
        await relay.time.pass(MINUTE);

        const ids = (samples) => samples.map(({ id }) => id).sort((a, b) => a - b);
        expect(ids(relay.arrivals)).toEqual(ids(relay.samples.filter((sample) => !isBad(sample))));
        expect(ids(await keptIn(relay))).toEqual(ids(relay.samples.filter(isBad)));
        expect(relay.requests.length).toBeLessThanOrEqual(most * 60);
      }
    },
  );

  test("a metric that has recovered arrives again, beside one that has not", async () => {
    const bad = new Set([3, 7]);
    const relay = start("prometheus", { isBad: ({ metric }) => bad.has(metric) });
    for (let scrapes = 0; scrapes < 10; scrapes++) {
      if (scrapes === 5) bad.delete(3);
      await scrape(relay);
      await relay.time.pass(15_000);
    }

    expect(relay.arrivals.filter(({ metric }) => metric === 3)).toHaveLength(5 * 4);
    expect(relay.counters().dead.units).toBe(15 * 4);
  });

  test.each([
    ["thanos", "remote-write-1", { delivered: 4000, unconfirmed: 4000, filtered: {} }],
    ["mimir", "remote-write-1", { delivered: 4000, unconfirmed: 4000, filtered: {} }],
    ["cortex", "remote-write-1", { delivered: 4000, unconfirmed: 4000, filtered: {} }],
    ["prometheus", "remote-write-2", { delivered: 3999, unconfirmed: 0, filtered: { refused_by_backend: 1 } }],
    ["mimir", "remote-write-2", { delivered: 4000, unconfirmed: 4000, filtered: {} }],
    ["cortex", "remote-write-2", { delivered: 4000, unconfirmed: 4000, filtered: {} }],
  ])(
    "one old sample among 4,000 costs %s one request of %s, which is kept as partial",
    async (kind, format, counted) => {
      let isOld = true;
      const relay = start(kind, { isBad: ({ id }) => isOld && id === 1234 });
      await scrape(relay, { metrics: 100, series: 40, format });
      await relay.time.pass(MINUTE);

      expect([relay.requests.length, relay.arrivals.length]).toEqual([1, 3999]);
      expect(relay.counters()).toMatchObject({ accepted: 4000, ...counted, dead: { count: 0 }, partial: { count: 1 } });
      isOld = false;
      await relay.ask((outbox) => outbox.settleDeadLetters("replay", { ...EVERY, partial: true }));
      await relay.time.pass(MINUTE);
      expect(new Set(relay.arrivals).size).toBe(4000);
      expect(relay.counters()).toMatchObject({
        accepted: 8000,
        discarded: 0,
        waiting: { units: 0 },
        partial: { count: 0 },
      });
    },
  );

  test("partly refused requests give way to dead letters, and never block", async () => {
    const relay = start(
      "mimir",
      { isBad: ({ metric }) => metric === 0 },
      { deadLetters: { max_bytes: 100, on_full: "block" } },
    );
    const asMimir = relay.answer;
    for (let scrapes = 0; scrapes < 5; scrapes++) {
      await scrape(relay, { metrics: 10, series: 1 });
      await relay.time.pass(10_000);
    }
    expect(relay.counters()).toMatchObject({ delivered: 50, discarded: 0, partial: { count: 2 } });

    relay.answer = (request) => (request.samples.length > 0 ? { status: 422 } : asMimir(request));
    await scrape(relay, { metrics: 10, series: 1 });
    await relay.time.pass(10_000);
    expect(relay.counters()).toMatchObject({ discarded: 0, dead: { units: 10 }, partial: { count: 1 } });
  });

  test("partial_writes: true is believed of any refusal of the data, and false of none", async () => {
    for (const partialWrites of [true, false]) {
      const relay = start(partialWrites ? "prometheus" : "mimir", { isBad: ({ id }) => id === 3 });
      relay.policy.partialWrites = partialWrites;
      await scrape(relay, { metrics: 10, series: 1 });
      await relay.time.pass(MINUTE);

      expect(relay.counters()).toMatchObject(
        partialWrites ? { unconfirmed: 10, dead: { units: 0 } } : { unconfirmed: 0, dead: { units: 1 } },
      );
    }
  });

  test("a tenant at Mimir's series limit goes on", async () => {
    const relay = start("mimir", { maxActiveSeries: 150 });
    for (let scrapes = 0; scrapes < 5; scrapes++) {
      await scrape(relay);
      await relay.time.pass(15_000);
    }

    expect([relay.requests.length, relay.arrivals.length]).toEqual([5, 5 * 150]);
    expect(relay.queues()[0].partlyRefused).toMatchObject({ status: 429 });
  });

  test.each(["remote-write-1", "remote-write-2"])(
    "a backlog of %s gets past Mimir's burst size in smaller sends",
    async (format) => {
      const relay = start("mimir", { burstSize: 3000 });
      await relay.setPaused(true);
      for (let scrapes = 0; scrapes < 100; scrapes++) await scrape(relay, { metrics: 50, series: 10, format });
      await relay.setPaused(false);
      await relay.time.pass(MINUTE);

      expect(relay.arrivals).toHaveLength(50_000);
      expect(relay.requests.length).toBeLessThan(60);
    },
  );

  test("retry_on_http_429: false makes a dead letter of each request, with no search", async () => {
    const relay = start("mimir", { burstSize: 1 });
    relay.policy.retryOn429 = false;
    await scrape(relay);
    await relay.time.pass(MINUTE);

    expect([relay.requests.length, relay.counters().dead]).toMatchObject([1, { count: 1, units: 200 }]);
  });

  test("a backend that refuses an empty request too is asked so once a minute, and loses nothing", async () => {
    const relay = start("prometheus");
    const asPrometheus = relay.answer;
    relay.answer = () => ({ status: 400, body: "no such route" });
    for (let scrapes = 0; scrapes < 5; scrapes++) await scrape(relay);
    await relay.time.pass(10 * MINUTE);

    expect(relay.queues()[0]).toMatchObject({ failure: { kind: "hold" }, dead: { count: 0 } });
    expect(relay.requests.filter(({ samples }) => samples.length === 0).length).toBeLessThanOrEqual(10);
    relay.answer = asPrometheus;
    await relay.time.pass(MINUTE);
    expect(relay.arrivals).toHaveLength(1000);
  });

  test.each([
    ["arrived", true],
    ["did not arrive", false],
  ])("a send to Prometheus that %s before a crash is repeated alone, and makes no dead letter", async (_, arrives) => {
    const relay = start("prometheus");
    const asPrometheus = relay.answer;
    relay.answer = (request) => ({ ...(arrives ? asPrometheus(request) : { status: 0 }), delayMs: 20_000 });
    for (let scrapes = 0; scrapes < 3; scrapes++) await scrape(relay);
    await relay.time.pass(3000);
    await scrape(relay);
    relay.platform.crashAll();
    relay.answer = asPrometheus;
    await relay.time.pass(MINUTE);

    expect(relay.requests.map(({ samples }) => samples.length)).toEqual(
      arrives ? [600, 600, 0, 300, 300, 200] : [600, 600, 200],
    );
    expect(new Set(relay.arrivals).size).toBe(800);
    expect(relay.counters()).toMatchObject({ delivered: 800, unconfirmed: arrives ? 600 : 0, dead: { count: 0 } });
  });

  describe("a request that always gets 500", () => {
    async function stuck(changes, shape = {}) {
      const relay = start("prometheus", {}, changes);
      relay.answer = ({ samples }) => ({
        status: samples.some(({ tenant, metric }) => tenant === "a" && metric === 7) ? 500 : 204,
      });
      await scrape(relay, { metrics: 5 });
      await scrape(relay, shape);
      await scrape(relay, { metrics: 5 });
      return relay;
    }

    test("waits for ever, until it alone is skipped", async () => {
      const relay = await stuck({});
      await relay.time.pass(30 * MINUTE);
      expect(relay.arrivals).toHaveLength(20);

      expect(await relay.ask((outbox) => outbox.skip(1))).toBe(200);
      await relay.time.pass(5000);
      expect(relay.counters()).toMatchObject({ delivered: 40, dead: { count: 1, units: 200 }, waiting: { count: 0 } });
    });

    test("is set aside once the backend has taken a part of it, and so is its like from then on", async () => {
      const relay = await stuck({ setAsideAfterMs: 5 * MINUTE });
      await relay.time.pass(4 * MINUTE);
      expect(relay.counters().dead.count).toBe(0);
      await relay.time.pass(3 * MINUTE);
      await scrape(relay);
      await relay.time.pass(5000);

      expect((await keptIn(relay)).map(({ metric }) => metric)).toEqual(Array(8).fill(7));
      expect(relay.counters()).toMatchObject({ delivered: 432, waiting: { count: 0 } });
    });

    test("is set aside, although it cannot be divided, while another tenant's data is taken", async () => {
      const relay = await stuck({ setAsideAfterMs: MINUTE }, { metrics: 1, series: 1 });
      await relay.write(1, { metric: 7 });
      for (let scrapes = 0; scrapes < 12; scrapes++) {
        await scrape(relay, { tenant: "b" });
        await relay.time.pass(15_000);
      }

      expect(relay.counters()).toMatchObject({ dead: { units: 1 }, waiting: { count: 0 } });
    });

    test("is not set aside by an outage, however long", async () => {
      const relay = start("prometheus", {}, { setAsideAfterMs: MINUTE });
      relay.answer = () => ({ status: 500 });
      for (const tenant of ["a", "b", "a"]) await scrape(relay, { tenant });
      await relay.time.pass(60 * MINUTE);
      relay.answer = () => ({ status: 204 });
      await relay.time.pass(2 * MINUTE);

      expect(relay.counters()).toMatchObject({ delivered: 600, dead: { count: 0 } });
    });
  });
});
