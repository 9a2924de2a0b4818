// Queues that are saved while they work, and restored in the other home.
import { describe, expect, test } from "vitest";
import { decodePage, encodePage } from "../../src/codec/backup-page.ts";
import { groupBy } from "../../src/model/entry-of.ts";
import { outboxName, outboxOf } from "../../src/queue/address.ts";
import { MODES } from "./simulation/platform.ts";
import { EVERY, refusing, startSimulated } from "./simulation/start.ts";

const START = { queue: 0, entries: 0, dead_letters: 0 };
const idsOf = (samples) => samples.map(({ id }) => id);
const outboxesOf = ({ platform }) =>
  Array.from({ length: platform.home.outboxes }, (_, at) => outboxName("central", at));

/** Repeats a call as the command does, which makes some arrive twice. */
async function ask(relay, outbox, call) {
  for (let attempt = 1; ; attempt++) {
    try {
      return await relay.ask(call, outbox);
    } catch (error) {
      if (attempt === 20) throw error;
    }
  }
}

async function save(relay, betweenPages = async () => {}) {
  const pages = [];
  for (const outbox of outboxesOf(relay)) {
    for (let from = START; from; ) {
      const { parts, next } = await ask(relay, outbox, (host) => host.save(from));
      pages.push(encodePage(parts));
      from = next;
      if (next) await betweenPages();
    }
  }
  return pages;
}

async function load(relay, pages) {
  for (const outbox of outboxesOf(relay)) {
    await ask(relay, outbox, (host) => host.halt(true));
    await ask(relay, outbox, (host) => host.clear());
  }
  for (const [index, page] of pages.entries()) {
    const byOutbox = groupBy(decodePage(page), (part) => outboxOf("central", part, relay.platform.home.outboxes));
    for (const [outbox, parts] of byOutbox) await ask(relay, outbox, (host) => host.restore(index + 1, parts));
  }
}

async function reopen(relay) {
  for (const outbox of outboxesOf(relay)) await ask(relay, outbox, (host) => host.halt(false));
  await relay.time.pass(60_000);
}

describe.each([MODES, MODES.toReversed()])("from %s to %s", (from, to) => {
  /** With R2, a page holds 40 of these entries. */
  function start(mode, seed, changes = {}) {
    const relay = startSimulated(mode, [{ cold: true, ...changes }], seed);
    relay.platform.hasR2 = true;
    relay.platform.home = { ...relay.platform.home, outboxes: Math.min(3, relay.platform.home.outboxes) };
    return relay;
  }

  function successorOf(source, seed = 1, changes = {}) {
    const relay = start(to, seed, changes);
    relay.samples.push(...source.samples);
    relay.time.now = source.time.now;
    return relay;
  }

  async function withBacklog(requests, seed = 1) {
    const relay = start(from, seed);
    await relay.setPaused(true);
    for (let request = 0; request < requests; request++) await relay.write(3, { tenant: request % 5 ? "a" : "b" });
    return relay;
  }

  test.each([1, 2, 3])("a queue that accepts and sends meanwhile is as of one moment (seed %i)", async (seed) => {
    const source = await withBacklog(200, seed);
    const isBad = ({ id }) => id % 41 === 0;
    source.answer = (request) => ({ ...refusing(isBad)(request), delayMs: 100 });
    await source.setPaused(false);
    const before = source.samples.length;
    const pages = await save(source, async () => {
      await source.write(3);
      await source.time.pass(500);
      if (source.platform.random.chance(0.3)) source.platform.crashAll();
    });
    const states = pages.flatMap((page) => decodePage(page).flatMap(({ end }) => end?.state ?? []));
    const sum = (amountOf) => states.reduce((total, state) => total + amountOf(state), 0);
    expect(sum((state) => state.delivered)).toBeGreaterThan(0);

    const target = successorOf(source, seed);
    target.answer = refusing(isBad);
    target.platform.faults = { sql: 0, r2: 0.1, call: 0.1 };
    await load(target, pages);
    target.platform.faults = { sql: 0, r2: 0, call: 0 };
    await reopen(target);

    const arrived = new Set(idsOf([...source.arrivals, ...target.arrivals]));
    expect(source.samples.slice(0, before).filter((one) => !isBad(one) && !arrived.has(one.id))).toEqual([]);
    for (const samples of groupBy(target.arrivals, ({ tenant, series }) => tenant + series).values()) {
      expect(idsOf(samples)).toEqual([...new Set(idsOf(samples))].sort((a, b) => a - b));
    }
    const { accepted, delivered, dead, waiting } = target.counters();
    expect([accepted, delivered + dead.units]).toEqual([sum((state) => state.accepted), accepted]);
    expect(waiting).toEqual({ count: 0, units: 0, bytes: 0 });
    expect(target.arrivals).toHaveLength(delivered - sum((state) => state.delivered));
  });

  test("dead letters that were replayed or discarded after their page are not restored", async () => {
    const source = start(from, 1);
    source.answer = refusing(() => true);
    for (let request = 0; request < 60; request++) {
      await source.write(1);
      await source.time.pass(2000);
    }
    await source.setPaused(true);
    const settle = (action, id) =>
      source.ask((host) => host.settleDeadLetters(action, { after: { queue: 1, id: id - 1 }, limit: 1 }));
    const pages = await save(source, async () => [await settle("discard", 1), await settle("replay", 5)]);

    const target = successorOf(source);
    await load(target, pages);
    await reopen(target);

    const letters = await target.ask((host) => host.find("dead_letters", EVERY));
    expect(letters.map(({ row }) => row.id)).toEqual(Array.from({ length: 59 }, (_, at) => at + 2).toSpliced(3, 1));
    expect(idsOf(target.arrivals)).toEqual([4]);
    expect(target.counters()).toMatchObject({ accepted: 60, delivered: 1, discarded: 1, dead: { count: 58 } });
  });

  test("a restore that begins again keeps nothing of the attempt before, in R2 either", async () => {
    const [first, second] = [await withBacklog(100), await withBacklog(2)];
    const target = successorOf(first);
    await load(target, (await save(first)).slice(0, -1));
    target.platform.crashAll();
    await load(target, await save(second));
    await reopen(target);
    await target.time.finish(target.offer(target.samples.slice(6, 9)));
    await target.time.pass(60_000);

    expect(idsOf(target.arrivals).sort()).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8]);
    expect(target.platform.r2.size).toBe(0);
  });

  test.each([1, 2])("with %i partitions, new data goes after the restored backlog", async (partitions) => {
    const source = await withBacklog(50);
    const target = successorOf(source, 1, { partitions });
    await target.setPaused(true);
    await load(target, await save(source));
    await reopen(target);
    await target.write(3);
    await target.setPaused(false);
    await target.time.pass(60_000);

    const ofSeries = (samples) => idsOf(samples.filter(({ tenant, series }) => tenant === "a" && series === 1));
    expect(ofSeries(target.arrivals)).toEqual(ofSeries(target.samples));
  });

  test("halting waits for a request that is on its way to R2", async () => {
    const relay = await withBacklog(2);
    const host = relay.platform.objectOf("OUTBOX", relay.outboxOf()).host;
    const ask = (method, ...args) => host.ask(relay.outboxOf(), method, args);
    const payloads = [{ ...relay.payloadOf([relay.newSample()]), key: "late" }];
    const before = ask("totals").accepted;
    const accepting = ask("accept", [{ tenant: "a", partition: 0, partitions: 1, payloads }]);

    const atHalt = await relay.time.finish(ask("halt", true).then(() => ask("totals").accepted));
    expect([atHalt, await relay.time.finish(accepting)]).toEqual([before + 1, ["staged"]]);
  });

  test("a halted outbox neither accepts nor sends, even after a crash", async () => {
    const relay = await withBacklog(2);
    await relay.ask((host) => host.halt(true));
    await relay.setPaused(false);
    relay.platform.crashAll();

    await expect(relay.write(1)).rejects.toThrow("stopped for a move");
    await relay.time.pass(600_000);
    expect(relay.arrivals.filter(({ tenant }) => tenant === "a")).toEqual([]);
    await reopen(relay);
    expect(relay.arrivals).toHaveLength(6);
  });
});
