// Backends, the standby and the limit on bytes, in the simulation.
import { describe, expect, test } from "vitest";
import { MODES } from "./simulation/platform.ts";
import { dividedAmong, SAMPLE_BYTES } from "./simulation/relay.ts";
import { startSimulated } from "./simulation/start.ts";

const MINUTE = 60_000;

const sentTo = (relay, name) => relay.requests.filter(({ destination }) => destination === name);

function expectAllInOrder({ arrivals, samples }) {
  const bySeries = (all) => all.toSorted((a, b) => a.tenant.localeCompare(b.tenant) || a.series - b.series);
  expect(bySeries(arrivals)).toEqual(bySeries(samples));
}

describe.each(MODES)("backends, in %s", (mode) => {
  function start(names: string) {
    const relay = startSimulated(mode, dividedAmong(names));
    const down = new Set<string>();
    relay.answer = ({ destination }) => ({ status: down.has(destination) ? 503 : 204 });
    return { relay, down };
  }

  test("one that is down delays no other, also after a crash", async () => {
    const { relay, down } = start("ab");
    down.add("central::a");
    await relay.write(20);
    relay.platform.crashAll();
    await relay.write(20);
    await relay.time.pass(8000);
    const waiting = relay.queues().map(({ outbox, waiting }) => [outbox.at(-1), waiting.units > 0]);
    expect(waiting.sort()).toEqual([
      ["a", true],
      ["b", false],
    ]);
    down.clear();
    await relay.time.pass(MINUTE);
    expectAllInOrder(relay);
  });

  test("a new one waits for the backlog whose series it takes, and the other old one does not", async () => {
    const { relay, down } = start("ab");
    down.add("central::a");
    await relay.write(30);
    await relay.time.pass(5000);
    relay.platform.deploy(dividedAmong("cab"));
    const before = sentTo(relay, "central::b").length;
    await relay.write(30);
    await relay.time.pass(MINUTE);
    expect(sentTo(relay, "central::b").length).toBeGreaterThan(before);
    expect(sentTo(relay, "central::c")).toEqual([]);
    down.clear();
    await relay.time.pass(MINUTE);
    expectAllInOrder(relay);
  });

  test.each([
    ["url becomes backends", "", "ab", "central"],
    ["backends become a url", "ab", "", "central::a"],
    ["a backend is removed", "abc", "bc", "central::a"],
  ])("when %s, the backlog goes first, once, and to where its series now go", async (_, before, after, failing) => {
    const { relay, down } = start(before);
    down.add(failing);
    await relay.write(30);
    await relay.write(30);
    await relay.time.pass(5000);
    relay.platform.deploy(dividedAmong(after));
    const earlier = relay.requests.length;
    await relay.write(30);
    await relay.time.pass(MINUTE);
    expectAllInOrder(relay);
    const places = relay.requests
      .slice(earlier)
      .flatMap(({ destination, samples }) => samples.map(({ series }) => `${series} ${destination}`));
    expect(new Set(places).size).toBe(30);
    expect(relay.counters()).toMatchObject({ accepted: 90, delivered: 90 });
  });

  test("a destination's pause holds for every backend, and its resume ends theirs", async () => {
    const { relay } = start("ab");
    await relay.setPaused(true);
    await relay.time.finish(relay.platform.peersOf().directory().setPaused("central::a", "", true));
    await relay.write(20);
    await relay.time.pass(MINUTE);
    expect(relay.requests).toEqual([]);
    await relay.setPaused(false);
    await relay.time.pass(5000);
    expectAllInOrder(relay);
  });
});

describe.each(MODES)("a standby, in %s", (mode) => {
  function start(failure) {
    const relay = startSimulated(mode, [{ standbyAfterMs: 2 * MINUTE, maxBackoffMs: 15_000 }]);
    const first = { reply: failure };
    relay.answer = (request) => (!request.toStandby && first.reply(request)) || { status: 204 };
    const writeFor = async (ms: number) => {
      for (const end = relay.time.now + ms; relay.time.now < end; await relay.time.pass(10_000)) {
        for (const tenant of "abcde") await relay.write(1, { tenant });
      }
    };
    return { relay, first, writeFor, toStandby: () => relay.requests.filter(({ toStandby }) => toStandby) };
  }

  test.each([0, 503, 401])(
    "takes over from status %i after the set time, over a restart, and gives back",
    async (status) => {
      const { relay, first, writeFor, toStandby } = start(() => ({ status }));
      const began = relay.time.now;
      await writeFor(MINUTE);
      relay.platform.crashAll();
      await writeFor(1.5 * MINUTE);
      expect(toStandby()[0].at - began).toBeGreaterThanOrEqual(2 * MINUTE);
      expect(toStandby()[0].at - began).toBeLessThan(2.4 * MINUTE);

      relay.platform.crashAll();
      await writeFor(20_000);
      expect(relay.counters().waiting.units).toBe(0);

      first.reply = () => undefined;
      await writeFor(30_000);
      const count = toStandby().length;
      await writeFor(30_000);
      expect(toStandby()).toHaveLength(count);
      expectAllInOrder(relay);
    },
  );

  test("stays in use while the first takes only empty requests", async () => {
    const { relay, writeFor } = start(({ samples }) => samples.length > 0 && { status: 500 });
    await writeFor(3 * MINUTE);
    for (let times = 0; times < 6; times++) {
      await writeFor(1);
      expect(relay.counters().waiting.units).toBe(0);
    }
  });

  test.each([
    ["fails for one tenant", ({ tenant }) => tenant === "a" && { status: 500 }],
    ["answers 429", () => ({ status: 429 })],
  ])("is not used while the first %s", async (_, failure) => {
    const { writeFor, toStandby } = start(failure);
    await writeFor(4 * MINUTE);
    expect(toStandby()).toEqual([]);
  });
});

describe.each(MODES)("max_bytes_per_second, in %s", (mode) => {
  const RATE = 8192;
  const settings = { bytesPerSecond: RATE, send: { units: 20_000, bytes: 1e6, decodedBytes: 1e6 } };
  const bytesOf = (requests) => requests.reduce((sum, { samples }) => sum + SAMPLE_BYTES * samples.length, 0);

  async function drain(relay) {
    const start = relay.time.now;
    await relay.time.runUntil(() => relay.arrivals.length === relay.samples.length, 10 * MINUTE);
    return (relay.time.now - start) / 1000;
  }

  test("holds over all outboxes and backends, and is used", async () => {
    const relay = startSimulated(mode, dividedAmong("ab", settings));
    await relay.setPaused(true);
    for (const tenant of "abc") await relay.write(20_000, { tenant });
    await relay.setPaused(false);
    const seconds = await drain(relay);
    const least = bytesOf(relay.requests) / RATE;
    expect(seconds).toBeLessThan(1.25 * least);
    // Each outbox may have one request that is not yet paid for.
    const ahead = RATE + 6 * 4096;
    for (const { at } of relay.requests) {
      expect(bytesOf(relay.requests.filter((one) => one.at >= at && one.at < at + 10_000))).toBeLessThan(
        10 * RATE + ahead,
      );
    }
  });

  test("divides a request that is larger than a second's worth, and lets a small tenant pass it", async () => {
    const relay = startSimulated(mode, [settings]);
    await relay.write(20_000);
    await relay.time.pass(2000);
    const [small] = await relay.write(1, { tenant: "b" });
    await relay.time.pass(3000);
    expect(relay.arrivals).toContain(small);
    expect(relay.arrivals.length).toBeLessThan(14_000);
    await drain(relay);
    expect(Math.max(...relay.requests.map((request) => bytesOf([request])))).toBeLessThanOrEqual(RATE);
    expect(new Set(relay.arrivals).size).toBe(relay.samples.length);
  });

  test("tenants with backlogs get equal bytes, whatever the size of their requests", async () => {
    const relay = startSimulated(mode, [settings]);
    await relay.setPaused(true);
    await relay.write(20_000);
    for (let index = 0; index < 50; index++) await relay.write(400, { tenant: "b", group: String(index % 2) });
    await relay.setPaused(false);
    await relay.time.pass(14_000);
    const [a, b] = ["a", "b"].map((name) => bytesOf(relay.requests.filter(({ tenant }) => tenant === name)));
    expect(a / b).toBeGreaterThan(0.65);
    expect(a / b).toBeLessThan(1.5);
  });
});
