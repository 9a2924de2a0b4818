import { describe, expect, onTestFinished, test, vi } from "vitest";
import { digestOf, fingerprintOf } from "../../src/storage/fingerprint.ts";
import { MODES } from "./simulation/platform.ts";
import { BUNDLES } from "./simulation/relay.ts";
import { EVERY, refusing, startSimulated } from "./simulation/start.ts";

const MINUTE = 60_000;

const sqlOf = (relay, destination) => relay.platform.objectOf("OUTBOX", relay.outboxOf("a", destination)).sql;
const gapsOf = ({ requests }) => requests.slice(1).map(({ at }, index) => at - requests[index].at);

describe.each(MODES)("in %s", (mode) => {
  const start = (...destinations) => startSimulated(mode, destinations.length > 0 ? destinations : [{}]);

  test("backs off with jitter up to max_backoff, and is still trying hours later", async () => {
    const relay = start({ maxBackoffMs: 5 * MINUTE });
    relay.answer = () => ({ status: 500 });
    await relay.write(1);
    await relay.time.pass(6 * 60 * MINUTE);
    relay.answer = () => ({ status: 204 });
    await relay.time.pass(6 * MINUTE);

    const gaps = gapsOf(relay);
    expect(gaps[0]).toBeGreaterThanOrEqual(100);
    expect(gaps[0]).toBeLessThan(200);
    expect(Math.min(...gaps.slice(15))).toBeGreaterThanOrEqual(2.5 * MINUTE);
    expect(Math.max(...gaps)).toBeLessThan(5 * MINUTE + 100);
    expect(new Set(gaps).size).toBeGreaterThan(gaps.length / 2);
    expect(relay.arrivals).toHaveLength(1);
  });

  test.each([
    { form: "seconds", header: () => "90", waitMs: 90_000 },
    { form: "a date", header: (now) => new Date(now + 120_000).toUTCString(), waitMs: 120_000 },
    { form: "a year, up to its bound", header: () => "31536000", waitMs: 10 * MINUTE },
    { form: "nonsense, as if it were absent", header: () => "soon", waitMs: 100 },
  ])("obeys Retry-After given as $form", async ({ header, waitMs }) => {
    const relay = start();
    relay.answer = () =>
      relay.requests.length > 1 ? { status: 204 } : { status: 429, headers: { "retry-after": header(relay.time.now) } };
    await relay.write(1);
    await relay.time.pass(60 * MINUTE);

    expect(gapsOf(relay)).toHaveLength(1);
    expect(Math.abs(gapsOf(relay)[0] - waitMs)).toBeLessThan(Math.min(1000, waitMs));
  });

  test("merges small batches until the deadline, and sends a full one at once", async () => {
    const relay = start({ flushAfterMs: 5000 });
    for (let request = 0; request < 3; request++) await relay.write(2);
    await relay.time.pass(4000);
    expect(relay.requests).toHaveLength(0);
    await relay.time.pass(1100);
    await relay.write(10);
    await relay.time.pass(100);

    expect(relay.requests.map(({ samples }) => samples.length)).toEqual([6, 10]);
  });

  test("finds two bad samples in a large batch, and keeps them as one dead letter", async () => {
    const relay = start({ send: { units: 10_000, bytes: 1e6, decodedBytes: 1e6 } });
    relay.answer = refusing(({ series }) => series === 17 || series === 1800);
    await relay.write(2000);
    await relay.time.pass(MINUTE);

    expect(relay.counters()).toMatchObject({ delivered: 1998, dead: { count: 1, units: 2 } });
  });

  test("spends a bounded number of requests on a batch that is bad throughout, and none of the next one's", async () => {
    const relay = start({ send: { units: 10_000, bytes: 1e6, decodedBytes: 1e6 } });
    relay.answer = refusing(({ id }) => id < 2000 || id === 2500);
    await relay.write(2000);
    await relay.write(2000);
    await relay.time.pass(MINUTE);

    expect(relay.counters()).toMatchObject({ delivered: 1999, dead: { count: 2, units: 2001 } });
    expect(relay.requests.length).toBeLessThan(100);
  });

  test("takes the dead letters over the bound from the tenant that has most", async () => {
    const relay = start({ deadLetters: { max_bytes: 20, on_full: "drop_oldest" } });
    relay.answer = refusing(() => true);
    for (const tenant of ["quiet", ...Array(10).fill("noisy")]) {
      await relay.write(1, { tenant });
      await relay.time.pass(6000);
    }

    const kept = (tenant) =>
      relay.ask((outbox) => outbox.find("dead_letters", { ...EVERY, tenant }), relay.outboxOf(tenant));
    expect((await kept("quiet")).map(({ row }) => row.id)).toEqual([1]);
    expect((await kept("noisy")).map(({ row }) => row.id)).toEqual([7, 8, 9, 10]);
    expect(relay.counters()).toMatchObject({ accepted: 11, discarded: 6, dead: { units: 5 } });
  });

  test("loses nothing that waits when its own state is damaged", async () => {
    const relay = start();
    relay.answer = () => ({ status: 503 });
    for (let request = 0; request < 5; request++) await relay.write(4);
    await relay.time.pass(5000);
    sqlOf(relay).query("UPDATE journal SET json = substr(json, 5)");
    relay.platform.crashAll();
    relay.answer = () => ({ status: 204 });
    await relay.time.pass(MINUTE);

    expect(relay.arrivals).toHaveLength(20);
    expect(relay.platform.logged).toContainEqual(expect.stringContaining("outbox_state_rebuilt"));
  });

  test("holds a payload of a newer format, and does not call it damaged", async () => {
    const relay = start();
    await relay.write(1);
    sqlOf(relay).query("UPDATE entries SET format = 'remote-write-3'");
    await relay.time.pass(10 * MINUTE);

    const [state] = relay.queues();
    expect(state).toMatchObject({ waiting: { count: 1 }, dead: { count: 0 } });
    expect(state.failure.reason).toContain("newer release");
  });

  test("goes on by itself after an hour in which every write failed", async () => {
    const relay = start();
    await relay.write(3);
    relay.platform.faults.sql = 1;
    await relay.time.pass(60 * MINUTE);
    expect(relay.platform.used.statements + relay.platform.used.calls).toBeLessThan(5000);
    relay.platform.faults.sql = 0;
    await relay.time.pass(MINUTE);

    expect(relay.arrivals).toHaveLength(3);
  });

  test("refuses bundles while R2 fails, keeps those that it has, and sweeps what was put in vain", async () => {
    const relay = start(BUNDLES);
    relay.platform.hasR2 = true;
    await relay.write(1);
    relay.platform.faults.r2 = 0.5;
    const attempts = [];
    for (let request = 0; request < 20; request++) attempts.push(await relay.write(1).catch(() => "refused"));
    relay.platform.faults.r2 = 0;
    await relay.time.pass(30 * MINUTE);

    const acknowledged = attempts.filter((attempt) => attempt !== "refused").flat();
    expect(acknowledged.length).toBeLessThan(20);
    expect(relay.arrivals).toEqual([relay.samples[0], ...acknowledged]);
    expect(relay.platform.r2.size).toBe(0);
  });

  test("resumes within a minute even if it misses the end of its pause", async () => {
    const relay = start();
    await relay.setPaused(true);
    await relay.write(1);
    await relay.time.pass(10 * MINUTE);
    relay.platform.objectOf("DIRECTORY", "outboxes").sql.query("DELETE FROM pauses");
    await relay.time.pass(MINUTE + 1000);

    expect(relay.arrivals).toHaveLength(1);
  });

  test("recognises a repeat for ten minutes, through a crash, and no longer", async () => {
    const relay = start();
    const samples = await relay.write(2);
    await relay.time.pass(9 * MINUTE);
    relay.platform.crashAll();
    await relay.time.finish(relay.offer(samples));
    expect(relay.counters().accepted).toBe(2);

    await relay.time.pass(30 * MINUTE);
    await relay.time.finish(relay.offer(samples));
    expect(relay.counters().accepted).toBe(4);
  });

  test("recognises the repeat of a request that release 0.1.0 accepted under its digest", async () => {
    const relay = start();
    const outbox = relay.platform.peersOf(relay.platform.isolates[0].worker).outbox(relay.outboxOf());
    const [old, other] = [0, 1].map((series) => relay.payloadOf([relay.newSample({ series })], "remote-write-1"));
    const digests = new Map();
    for (const { bytes } of [old, other]) digests.set(String(bytes), await crypto.subtle.digest("SHA-256", bytes));
    const oldKey = await digestOf(old.bytes);
    // The simulation's clock would not wait for the runtime's threads.
    const spy = vi.spyOn(crypto.subtle, "digest").mockImplementation(async (_, bytes) => digests.get(String(bytes)));
    onTestFinished(() => spy.mockRestore());
    const acceptedAfter = async (payload, key) => {
      const offer = { tenant: "a", partition: 0, partitions: 1, payloads: [{ ...payload, key }] };
      expect(await relay.time.finish(outbox.accept([offer]))).toEqual(["staged"]);
      await relay.time.pass(MINUTE);
      return relay.counters().accepted;
    };

    expect(await acceptedAfter(old, oldKey)).toBe(1);
    expect(await acceptedAfter(old, fingerprintOf(old.bytes))).toBe(1);
    expect(await acceptedAfter(other, fingerprintOf(other.bytes))).toBe(2);
  });

  test("removes a bundle from the middle of a send that is being halved", async () => {
    const relay = start(BUNDLES);
    relay.answer = () => ({ status: [413, 204][relay.requests.length - 1] ?? 503 });
    for (let request = 0; request < 6; request++) await relay.write(1);
    await relay.time.pass(5000);

    expect(await relay.ask((outbox) => outbox.removeEntries([1, 5].map((id) => ({ queue: 1, id }))))).toBe(1);
    relay.answer = () => ({ status: 204 });
    await relay.time.pass(MINUTE);

    expect(relay.arrivals.map(({ id }) => id)).toEqual([0, 1, 2, 3, 5]);
    expect(relay.counters()).toMatchObject({
      accepted: 6,
      delivered: 5,
      discarded: 1,
      waiting: { count: 0, units: 0, bytes: 0 },
    });
  });

  test("discards a backlog that is half way through a round", async () => {
    const relay = start();
    relay.answer = () => ({ status: relay.requests.length < 4 ? 204 : 503, delayMs: 300 });
    for (let request = 0; request < 30; request++) await relay.write(8);
    await relay.time.pass(5000);
    const { round, waiting } = relay.queues()[0];
    expect(round.shards).toHaveLength(4);

    expect(await relay.ask((outbox) => outbox.discard())).toEqual({ units: waiting.units, more: false });

    const empty = { count: 0, units: 0, bytes: 0 };
    expect(relay.counters()).toMatchObject({
      accepted: 240,
      delivered: 240 - waiting.units,
      discarded: waiting.units,
      waiting: empty,
    });
  });

  test("halves each piece of an oversized request once", async () => {
    const relay = start({ maxShards: 1 });
    await relay.write(640);
    await relay.time.pass(MINUTE);

    expect(relay.requests).toHaveLength(64);
    expect(relay.halvings).toBe(63);
  });

  test("lets small requests pass one that hangs with all the memory, and leaves another destination its own", async () => {
    const relay = start({ name: "hung" }, { name: "healthy" });
    relay.answer = ({ destination }) => (destination === "hung" ? { status: 0, delayMs: 30_000 } : { status: 204 });
    await relay.write(1, {}, "hung");
    // As if the entry took all of its destination's share.
    sqlOf(relay, "hung").query("UPDATE entries SET bytes = 8e6");
    await relay.time.pass(1100);
    await relay.write(10, { tenant: "b" }, "hung");
    await relay.write(10, { tenant: "b" }, "healthy");
    await relay.time.pass(20_000);

    expect(relay.requests.map(({ destination, tenant }) => `${destination} ${tenant}`)).toEqual([
      "hung a",
      "hung b",
      "healthy b",
    ]);
  });

  test.each([
    { what: "a dead letter", replays: 0 },
    { what: "a dead letter that was replayed and refused again", replays: 1 },
  ])("stages the repeat of $what once that is discarded, and not before", async ({ replays }) => {
    const relay = start();
    const settle = (action) => relay.ask((outbox) => outbox.settleDeadLetters(action, EVERY));
    relay.answer = refusing(() => true);
    const samples = await relay.write(2);
    await relay.time.pass(5000);
    if (replays > 0) await settle("replay");
    await relay.time.pass(5000);
    await relay.time.finish(relay.offer(samples));
    expect(relay.counters()).toMatchObject({ accepted: 2, dead: { units: 2 } });

    await settle("discard");
    relay.answer = () => ({ status: 204 });
    await relay.time.finish(relay.offer(samples));
    await relay.time.pass(5000);

    expect(relay.arrivals).toEqual(samples);
  });

  test("stages the repeat of a request that was discarded half sent", async () => {
    const relay = start({ maxShards: 1 });
    relay.answer = () => ({ status: relay.requests.length === 1 ? 204 : 503 });
    const samples = await relay.write(20);
    await relay.time.pass(5000);
    expect(await relay.ask((outbox) => outbox.discard())).toEqual({ units: 10, more: false });

    relay.answer = () => ({ status: 204 });
    await relay.time.finish(relay.offer(samples));
    await relay.time.pass(5000);

    expect(new Set(relay.arrivals).size).toBe(20);
  });

  test("keeps its progress, and its work bounded, while many entries pass the age limit", async () => {
    const relay = start({ maxShards: 1, ageLimitMs: MINUTE });
    await relay.setPaused(true);
    await relay.time.finish(
      Promise.all(Array.from({ length: 600 }, () => relay.offer(Array.from({ length: 10 }, () => relay.newSample())))),
    );
    await relay.time.pass(2 * MINUTE);

    void relay.platform
      .peersOf()
      .directory()
      .setPaused("central", "", false)
      .catch(() => {});
    const statements = () => relay.platform.used.statements;
    for (const until = statements() + 500; statements() < until; ) {
      const before = statements();
      await relay.time.runUntil(() => statements() > before, MINUTE);
      expect(statements() - before).toBeLessThan(100);
    }
    relay.platform.crashAll();
    expect(relay.counters().filtered.sample_age_limit).toBeGreaterThan(100);
    await relay.time.pass(MINUTE);

    expect(relay.counters()).toMatchObject({ filtered: { sample_age_limit: 6000 }, waiting: { count: 0 } });
    expect(relay.requests).toEqual([]);
  });

  test("keeps its journal short, and all its counters and keys, through thousands of commits", async () => {
    const relay = start({ flushAfterMs: 0 });
    const sent = [];
    for (let request = 0; request < 1200; request++) sent.push(await relay.write(10));
    await relay.time.pass(10_000);
    relay.platform.crashAll();
    for (const samples of [sent[0], sent.at(-1)]) await relay.time.finish(relay.offer(samples));

    expect(sqlOf(relay).query("SELECT count(*) AS rows FROM journal")[0].rows).toBeLessThanOrEqual(1001);
    expect(sqlOf(relay).query("SELECT 1 FROM repeat_keys")).not.toEqual([]);
    expect(relay.counters()).toMatchObject({ accepted: 12_000, delivered: 12_000 });
  });
});
