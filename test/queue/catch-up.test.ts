import { describe, expect, test } from "vitest";
import { MODES } from "./simulation/platform.ts";
import { destinationWith } from "./simulation/relay.ts";
import { startSimulated } from "./simulation/start.ts";

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const SERIES = { tiny: 1, small: 2, medium: 5, large: 10, huge: 30 };

async function stageHours(relay, hours, seriesByTenant) {
  const now = relay.time.now;
  for (let timeMs = now - hours * HOUR; timeMs < now; timeMs += 5 * MINUTE) {
    for (const [tenant, series] of Object.entries(seriesByTenant)) await relay.write(series, { tenant, timeMs });
  }
}

/** The furthest that a sample was behind the newest when it arrived. Prometheus refuses one that is an hour behind. */
function worstLagMs(arrivals) {
  let newest = 0;
  let worst = 0;
  for (const { timeMs } of arrivals) {
    newest = Math.max(newest, timeMs);
    worst = Math.max(worst, newest - timeMs);
  }
  return worst;
}

const arrivedFrom = (relay, tenant) => relay.arrivals.filter((sample) => sample.tenant === tenant).length;

describe.each(MODES)("in %s", (mode) => {
  const start = (changes = {}, seed = 1) => startSimulated(mode, [changes], seed);

  test.each([
    { outage: "a closed port", status: 0 },
    { outage: "503", status: 503 },
    { outage: "a wrong credential", status: 401 },
    { outage: "503 and a restart of the relay", status: 503, restart: true },
    { outage: "503, into an upstream that still fails now and then", status: 503, flakiness: 0.2 },
  ])("tenants of different sizes catch up together after $outage", async ({ status, restart, flakiness = 0 }) => {
    for (const seed of [1, 2]) {
      const relay = start({ maxConcurrency: 6 }, seed);
      relay.answer = () => ({ status });
      await stageHours(relay, 3, SERIES);
      await relay.time.pass(2 * MINUTE);
      if (restart) relay.platform.crashAll();

      let mostInFlight = 0;
      relay.answer = () => {
        mostInFlight = Math.max(mostInFlight, relay.inFlight.size);
        return { status: relay.platform.random.chance(flakiness) ? 500 : 204, delayMs: 100 };
      };
      await relay.time.pass(10 * MINUTE);

      expect(relay.arrivals).toHaveLength(relay.samples.length);
      expect(worstLagMs(relay.arrivals)).toBeLessThanOrEqual(30 * MINUTE);
      expect(mostInFlight).toBeGreaterThan(1);
      expect(mostInFlight).toBeLessThanOrEqual(6);
    }
  });

  test.each([
    { outage: "no answer", reply: { status: 0, delayMs: 30_000 }, flakiness: 0 },
    { outage: "503, into an upstream that still fails now and then", reply: { status: 503 }, flakiness: 0.3 },
  ])("tenants that began late in an outage do not go first after $outage", async ({ reply, flakiness }) => {
    for (const seed of [1, 2, 3, 4]) {
      const relay = start({}, seed);
      relay.answer = () => reply;
      await stageHours(relay, 3, { a: 2, b: 2 });
      for (const tenant of ["late", "later"]) await relay.write(1, { tenant });
      await relay.time.pass(25 * MINUTE);
      expect(relay.requests.length).toBeLessThan(300);

      relay.answer = () => ({ status: relay.platform.random.chance(flakiness) ? 500 : 204, delayMs: 100 });
      await relay.time.pass(5 * MINUTE);

      expect(relay.arrivals).toHaveLength(relay.samples.length);
      expect(worstLagMs(relay.arrivals)).toBeLessThan(HOUR);
    }
  });

  test("a tenant that is still held after an outage keeps the others waiting ten minutes at most", async () => {
    const relay = start();
    relay.answer = () => ({ status: 503 });
    await relay.write(5, { tenant: "stuck", timeMs: relay.time.now - 5 * HOUR });
    await relay.write(5, { tenant: "healthy" });
    await relay.time.pass(30 * MINUTE);

    relay.answer = ({ tenant }) => ({ status: tenant === "stuck" ? 403 : 204 });
    await relay.time.pass(10 * MINUTE);

    expect(arrivedFrom(relay, "healthy")).toBe(5);
  });

  test("two tenants that are held, hours apart, do not keep a third waiting for ever", async () => {
    const relay = start();
    relay.answer = ({ tenant }) => ({ status: tenant === "healthy" ? 204 : 403 });
    await relay.setPaused(true);
    await relay.write(5, { tenant: "stuck", timeMs: relay.time.now - 5 * HOUR });
    await relay.write(5, { tenant: "also-stuck", timeMs: relay.time.now - 3 * HOUR });
    await relay.write(5, { tenant: "healthy" });
    await relay.setPaused(false);
    await relay.time.pass(2 * MINUTE);

    expect(arrivedFrom(relay, "healthy")).toBe(5);
  });

  test("tenants catch up together after a pause", async () => {
    const relay = start();
    await relay.setPaused(true);
    await stageHours(relay, 3, SERIES);
    expect(relay.requests).toEqual([]);

    await relay.setPaused(false);
    await relay.time.pass(MINUTE);

    expect(relay.arrivals).toHaveLength(relay.samples.length);
    expect(worstLagMs(relay.arrivals)).toBeLessThanOrEqual(30 * MINUTE);
  });

  test.each([
    { trouble: "is held", reply: { status: 403 }, withinMs: 10_000 },
    { trouble: "is rate limited", reply: { status: 429 }, withinMs: 10_000 },
    { trouble: "always gets 500", reply: { status: 500 }, withinMs: 30_000 },
    { trouble: "is never answered", reply: { status: 0, delayMs: 30_000 }, withinMs: 3 * MINUTE },
    {
      trouble: "is sent away for ten minutes",
      reply: { status: 503, headers: { "retry-after": "600" } },
      withinMs: 10_000,
    },
  ])("a tenant with the oldest samples that $trouble stops nobody", async ({ reply, withinMs }) => {
    const relay = start();
    relay.answer = ({ tenant }) => (tenant === "stuck" ? reply : { status: 204 });
    await relay.write(5, { tenant: "stuck", timeMs: relay.time.now - 5 * HOUR });
    await relay.time.pass(MINUTE);

    await stageHours(relay, 3, { healthy: 5 });
    await relay.time.pass(withinMs);

    expect(arrivedFrom(relay, "healthy")).toBe(36 * 5);
    expect(relay.counters().waiting.units).toBe(5);
  });

  test("a tenant that does not gain on the clock is left behind", async () => {
    const relay = start({ maxShards: 1 });
    relay.answer = ({ tenant }) => ({ status: 204, delayMs: tenant === "slow" ? 20_000 : 10 });
    const timeMs = relay.time.now - 3 * HOUR;
    for (let second = 0; second < 100; second++)
      await relay.write(10, { tenant: "slow", timeMs: timeMs + second * 1000 });
    await relay.write(5, { tenant: "quick" });

    await relay.time.pass(3 * MINUTE);

    expect(arrivedFrom(relay, "quick")).toBe(5);
    expect(relay.counters().waiting.units).toBeGreaterThan(0);
  });

  test("old samples of one tenant delay no other while the upstream is up to date", async () => {
    const relay = start({ maxConcurrency: 5 });
    relay.answer = ({ tenant }) => ({ status: 204, delayMs: tenant === "noisy" ? 5000 : 10 });
    await relay.write(1, { tenant: "live" });
    await relay.time.pass(2000);
    await stageHours(relay, 3, { noisy: 30 });

    await relay.write(1, { tenant: "live" });
    await relay.time.pass(1100);

    expect(arrivedFrom(relay, "live")).toBe(2);
  });

  test("a tenant whose samples are dated in the future is not kept waiting for it", async () => {
    const relay = start();
    relay.answer = ({ tenant }) => ({ status: 204, delayMs: tenant === "present" ? 20_000 : 10 });
    await relay.write(10, { tenant: "present" });
    await relay.write(10, { tenant: "future", timeMs: relay.time.now + 24 * HOUR });

    await relay.time.pass(1000);

    expect(arrivedFrom(relay, "future")).toBe(10);
  });

  test("a long backlog gives up its slots to a tenant that is waiting", async () => {
    const relay = start({ maxConcurrency: 1 });
    relay.answer = () => ({ status: 204, delayMs: 500 });
    for (let request = 0; request < 100; request++) await relay.write(10, { tenant: "noisy" });
    await relay.write(10, { tenant: "quiet" });
    const before = arrivedFrom(relay, "noisy");

    await relay.time.pass(3000);

    expect(arrivedFrom(relay, "quiet")).toBe(10);
    expect(arrivedFrom(relay, "noisy") - before).toBeLessThanOrEqual(60);
  });

  test("a queue that waits for an older one with newer samples does not stop that one", async () => {
    const relay = start({ partitions: 2 });
    await relay.setPaused(true);
    await relay.write(1);
    relay.platform.deploy([destinationWith()]);
    await relay.write(1, { timeMs: relay.time.now - 3 * HOUR });
    relay.platform.faults.call = 1;
    await relay.time.pass(2000);
    relay.platform.faults.call = 0;
    await relay.time.pass(MINUTE);

    await relay.setPaused(false);
    await relay.time.pass(5 * MINUTE);

    expect(relay.arrivals).toEqual(relay.samples);
  });

  test("a pause in the middle of catching up is not held against the tenant that is behind", async () => {
    const relay = start({ maxShards: 1 });
    relay.answer = ({ tenant }) => ({ status: 204, delayMs: tenant === "large" ? 1000 : 10 });
    await relay.setPaused(true);
    await stageHours(relay, 3, { large: 20, small: 1 });
    await relay.setPaused(false);
    await relay.time.pass(3000);
    await relay.setPaused(true);
    await relay.time.pass(HOUR);

    await relay.setPaused(false);
    await relay.time.pass(5 * MINUTE);

    expect(relay.arrivals).toHaveLength(relay.samples.length);
    expect(worstLagMs(relay.arrivals)).toBeLessThanOrEqual(30 * MINUTE);
  });
});
