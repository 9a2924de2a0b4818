import { expect, test } from "vitest";
import { Random } from "../../scripts/rig/random.ts";
import { keyOf, OTHER } from "../../src/observe/key.ts";
import { flushIntervalMs, Tally } from "../../src/observe/tally.ts";
import { MAX_KEYS, Totals } from "../../src/observe/totals.ts";
import { memorySql } from "../support/sqlite.ts";

const received = (tenant) => keyOf("samples_received", { tenant });

test.each([1, 2, 3])("counts each amount once through lost, late and repeated calls and restarts (seed %i)", (seed) => {
  const random = new Random(seed);
  const sql = memorySql();
  let totals = new Totals(sql);
  const tallies = [new Tally(), new Tally(), new Tally()];
  const expected = new Map();
  const inFlight = [];
  const land = ({ isolate, due }, answered) => {
    totals.record(String(isolate), due, 0);
    if (answered) tallies[isolate].confirm(due.at(-1)?.sequence ?? 0);
  };

  for (let turn = 0; turn < 4000; turn++) {
    const isolate = random.int(0, 2);
    const [tenant, amount] = [`t${random.int(0, 20)}`, random.int(1, 2000)];
    tallies[isolate].add("samples_received", { tenant }, amount);
    expected.set(received(tenant), (expected.get(received(tenant)) ?? 0) + amount);
    if (random.chance(0.8)) inFlight.push({ isolate, due: tallies[isolate].due() });
    const [call] = inFlight.length > 3 ? inFlight.splice(random.int(0, 3), 1) : [];
    if (call && random.chance(0.9)) land(call, random.chance(0.8));
    if (random.chance(0.002)) totals = new Totals(sql);
  }
  for (const [isolate, tally] of tallies.entries()) {
    for (let due = tally.due(); due.length > 0; due = tally.due()) land({ isolate, due }, true);
  }
  expect(new Map(new Totals(sql).read(["samples_received"]))).toEqual(expected);
});

test("keeps its rows few however long it runs", () => {
  const sql = memorySql();
  const totals = new Totals(sql);
  const amounts = Array.from({ length: 50 }, (_, tenant) => [received(tenant), 1]);
  for (let sequence = 1; sequence <= 1000; sequence++) totals.record("a", [{ sequence, amounts }], sequence * 5000);
  expect(sql.query("SELECT id FROM journal").length).toBeLessThan(110);
  expect(new Totals(sql).read(["samples_received"])).toEqual(amounts.map(([key]) => [key, 1000]));
});

test("gives rates over the last minute only", () => {
  const totals = new Totals(memorySql());
  totals.record("a", [{ sequence: 1, amounts: [[received("a"), 600]] }], 100_000);
  totals.record("a", [{ sequence: 2, amounts: [[received("a"), 60]] }], 140_000);
  expect(totals.rates(["samples_received"], 150_000)).toEqual([[received("a"), 11]]);
  expect(totals.rates(["samples_received"], 170_000)).toEqual([[received("a"), 1]]);
  expect(totals.rates(["samples_received"], 300_000)).toEqual([]);
});

test("once full, still counts known tenants by name and adds up new ones under their destination", () => {
  const totals = new Totals(memorySql());
  const accepted = (tenant) => keyOf("accepted", { destination: "central", tenant });
  const filling = Array.from({ length: MAX_KEYS }, (_, tenant) => [accepted(tenant), 1]);
  const later = ["7", "new", "newer"].map((tenant) => [accepted(tenant), 5]);
  totals.record("a", [{ sequence: 1, amounts: filling }], 0);
  totals.record("a", [{ sequence: 2, amounts: later }], 0);
  const read = new Map(totals.read(["accepted"]));
  expect([read.size, read.get(accepted("7")), read.get(accepted(OTHER))]).toEqual([MAX_KEYS + 1, 6, 10]);
});

test.each([
  [1000, 8],
  [10_000, 8],
  [10_000, 80],
])("counting for %i tenants in %i isolates takes under 0.1 rows and 0.03 calls a request", (tenants, isolates) => {
  const [perSecond, seconds] = [167, 300];
  const sql = memorySql();
  const totals = new Totals(sql);
  const all = Array.from({ length: isolates }, (_, index) => ({ tally: new Tally(), flushAt: 60 * index }));
  let calls = 0;
  for (let request = 0; request < perSecond * seconds; request++) {
    const [now, isolate] = [(1000 * request) / perSecond, all[request % isolates]];
    isolate.tally.add("samples_received", { tenant: `t${request % tenants}` }, 500);
    if (now < isolate.flushAt) continue;
    const due = isolate.tally.due();
    totals.record(String(request % isolates), due, now);
    isolate.tally.confirm(due.at(-1).sequence);
    isolate.flushAt = now + flushIntervalMs(totals.isolatesHeard(now));
    calls++;
  }

  const [{ rows }] = sql.query("SELECT total_changes() + (SELECT count(*) FROM journal) AS rows");
  expect(calls / (perSecond * seconds)).toBeLessThan(0.03);
  expect(rows / (perSecond * seconds)).toBeLessThan(0.1);
});
