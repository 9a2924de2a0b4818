// Many tenants in few outboxes.
import { describe, expect, test } from "vitest";
import { MODES } from "./simulation/platform.ts";
import { startSimulated } from "./simulation/start.ts";

const MINUTE = 60_000;

const sites = (count, prefix = "site") => Array.from({ length: count }, (_, index) => `${prefix}-${index}`);
const arrivedFrom = (relay, tenant) => relay.arrivals.filter((sample) => sample.tenant === tenant).length;

/** Each tenant sends one sample, spread evenly over `ms`. */
async function sendFrom(relay, tenants, ms = 0) {
  const offers = [];
  const PER_STEP = 10;
  for (const [index, tenant] of tenants.entries()) {
    offers.push(relay.offer([relay.newSample({ tenant })]));
    if (ms > 0 && index % PER_STEP === 0) await relay.time.pass((PER_STEP * ms) / tenants.length);
  }
  await relay.time.finish(Promise.all(offers));
}

describe.each(MODES)("in %s", (mode) => {
  const start = (changes = {}) => startSimulated(mode, [changes]);

  /** For tenants that must be neighbours. */
  function startWithOneOutbox(changes = {}) {
    const relay = start(changes);
    relay.platform.home = { ...relay.platform.home, outboxes: 1 };
    return relay;
  }

  test("an outage of 2,000 tenants is waited out as one, and drains after a crash", async () => {
    const relay = start();
    relay.answer = () => ({ status: 503 });
    await sendFrom(relay, sites(2000), 10_000);
    await relay.time.pass(MINUTE);

    expect(relay.requests.length / relay.platform.home.outboxes).toBeLessThan(80);
    const [report] = await relay.ask((outbox) => outbox.report("site-1999"), relay.outboxOf("site-1999"));
    expect(report.failure).toMatchObject({ status: 503 });
    relay.platform.crashAll();
    relay.answer = () => ({ status: 204, delayMs: 100 });
    await relay.time.pass(30_000);
    expect(relay.arrivals).toHaveLength(2000);
  });

  test("sample_age_limit bounds every tenant's backlog during an outage", async () => {
    const relay = startWithOneOutbox({ ageLimitMs: 2 * MINUTE });
    relay.answer = () => ({ status: 503 });
    for (let minute = 0; minute < 8; minute++) await sendFrom(relay, sites(100), MINUTE);

    expect(relay.counters().filtered.sample_age_limit).toBeGreaterThanOrEqual(500);
    // Backing off tenant by tenant would take 1,600.
    expect(relay.requests.length).toBeLessThan(600);
  });

  test.each([
    { trouble: "are refused", reply: { status: 403 } },
    { trouble: "get 500", reply: { status: 500 } },
    { trouble: "are never answered", reply: { status: 0, delayMs: 30_000 } },
  ])("tenants that $trouble share two connections, and delay no neighbour", async ({ reply }) => {
    const relay = startWithOneOutbox();
    let mostFailing = 0;
    relay.answer = ({ tenant }) => {
      mostFailing = Math.max(mostFailing, [...relay.inFlight].filter((one) => one.tenant !== "healthy").length);
      return tenant === "healthy" ? { status: 204 } : { delayMs: 500, ...reply };
    };
    await sendFrom(relay, sites(20, "broken"));
    const sendAndWait = async () => {
      await relay.write(1, { tenant: "healthy" });
      await relay.time.pass(1500);
    };
    for (let request = 0; request < 100; request++) await sendAndWait();
    mostFailing = 0;

    for (let request = 101; request <= 140; request++) {
      await sendAndWait();
      expect(arrivedFrom(relay, "healthy")).toBe(request);
    }
    expect(mostFailing).toBe(2);
  });

  test("a slow tenant with a long backlog leaves its neighbour a connection", async () => {
    const relay = startWithOneOutbox({ maxShards: 32, maxConcurrency: 6 });
    relay.answer = ({ tenant }) => ({ status: 204, delayMs: tenant === "slow" ? 20_000 : 10 });
    await relay.write(1, { tenant: "quick" });
    await relay.setPaused(true, "slow");
    for (let request = 0; request < 100; request++) await relay.write(10, { tenant: "slow" });
    await relay.setPaused(false, "slow");
    await relay.time.pass(25_000);
    expect(relay.inFlight.size).toBe(5);

    await relay.write(1, { tenant: "quick" });
    await relay.time.pass(1500);
    expect(arrivedFrom(relay, "quick")).toBe(2);
  });

  test("a paused tenant's rows are not read while its neighbours flow", async () => {
    const relay = startWithOneOutbox();
    await relay.setPaused(true, "paused");
    for (let request = 0; request < 200; request++) await relay.write(10, { tenant: "paused" });
    await relay.time.pass(10_000);
    const before = relay.platform.used.statements;
    await relay.write(1, { tenant: "healthy" });
    await relay.time.pass(MINUTE);

    expect(relay.arrivals).toHaveLength(1);
    expect(relay.platform.used.statements - before).toBeLessThan(60);
    await relay.setPaused(false, "paused");
    await relay.time.pass(MINUTE);
    expect(arrivedFrom(relay, "paused")).toBe(2000);
  });

  test("max_concurrency holds over all outboxes, however few slots there are", async () => {
    const relay = start({ maxConcurrency: 3 });
    let most = 0;
    relay.answer = () => {
      most = Math.max(most, relay.inFlight.size);
      return { status: 204, delayMs: 200 };
    };
    await sendFrom(relay, sites(200));
    await relay.time.pass(MINUTE);

    expect([relay.arrivals.length, most]).toEqual([200, 3]);
  });

  /** Sends until a request is refused, and returns how many were not. */
  async function fill(relay, tenant) {
    for (let taken = 0; ; taken++) {
      const refusal = await relay.write(10, { tenant }).then(
        () => undefined,
        (error) => error,
      );
      if (!refusal) continue;
      expect(refusal).toMatchObject({ status: 503, message: expect.stringContaining("storage is full") });
      return taken;
    }
  }

  test("storage.max_bytes refuses the largest backlog first, then all, and accepts again after the drain", async () => {
    const relay = start();
    const refusing = () => relay.time.finish(relay.platform.peersOf().directory().refusing());
    relay.platform.storage = { maxBytes: 4000, tenants: 4 };
    relay.answer = () => ({ status: 503 });

    expect(await fill(relay, "large")).toBe(90);
    expect(await refusing()).toMatchObject({ everyone: false });
    expect(await fill(relay, "small")).toBe(10);
    expect(await fill(relay, "late")).toBe(0);
    expect(await refusing()).toMatchObject({ everyone: true });

    relay.answer = () => ({ status: 204 });
    await relay.time.pass(MINUTE);
    expect(await refusing()).toBeUndefined();
    await relay.write(10, { tenant: "late" });
    await relay.time.pass(5000);
    expect(relay.arrivals).toHaveLength(1010);
  });

  test("an outbox that nears its own bound spills to R2, or without it refuses its largest backlog", async () => {
    for (const hasR2 of [true, false]) {
      const relay = startWithOneOutbox();
      Object.assign(relay.platform, { hasR2, home: { ...relay.platform.home, databaseBytes: 400 } });
      relay.answer = () => ({ status: 503 });
      await relay.write(1, { tenant: "small" });
      if (hasR2) for (let request = 0; request < 20; request++) await relay.write(10, { tenant: "large" });
      else expect(await fill(relay, "large")).toBe(8);
      await relay.write(1, { tenant: "small" });
      expect(relay.platform.r2.size).toBe(hasR2 ? 11 : 0);

      relay.answer = () => ({ status: 204 });
      await relay.time.pass(MINUTE);
      expect([relay.arrivals.length, relay.platform.r2.size]).toEqual([hasR2 ? 202 : 82, 0]);
    }
  });
});

test("an overloaded outbox turns senders away, and loses nothing that it took", async () => {
  const relay = startSimulated("Cloudflare");
  await relay.write(1);
  const offers = Array.from({ length: 2500 }, () => [relay.newSample()]).map((samples) =>
    relay.offer(samples).then(
      () => samples,
      () => [],
    ),
  );
  const acknowledged = (await relay.time.finish(Promise.all(offers))).flat();
  await relay.time.pass(MINUTE);

  expect(acknowledged.length).toBeLessThan(2500);
  expect(relay.arrivals.slice(1)).toEqual(acknowledged);
});

test("10,000 tenants that send once a minute cost under 2.5 rows and 1.3 calls a request", async () => {
  const relay = startSimulated("Cloudflare");
  relay.answer = () => ({ status: 204, delayMs: 100 });
  await sendFrom(relay, sites(10_000), MINUTE);
  const before = { ...relay.platform.used };
  await sendFrom(relay, sites(10_000), MINUTE);
  await relay.time.pass(3000);

  expect(relay.arrivals).toHaveLength(20_000);
  expect(relay.platform.outboxes()).toHaveLength(relay.platform.home.outboxes);
  expect((relay.platform.used.rows - before.rows) / 10_000).toBeLessThan(2.4);
  expect((relay.platform.used.calls - before.calls) / 10_000).toBeLessThan(1.2);
});
