import { expect, test } from "vitest";
import { Chronicle } from "../../src/observe/chronicle.ts";
import { History, STEP_MS } from "../../src/observe/history.ts";
import { keyOf } from "../../src/observe/key.ts";
import { Totals } from "../../src/observe/totals.ts";
import { memorySql } from "../support/sqlite.ts";

const HOUR = 3_600_000;

/** A Ledger with one destination, under a clock that the test drives. */
function ledger() {
  const sql = memorySql();
  const totals = new Totals(sql);
  const staged = { destination: "central", unit: "samples", accepted: 0, delivered: 0, filtered: 0, waiting: 0 };
  const state = { now: 100 * HOUR, alarm: null, sequence: 0 };
  const chronicle = new Chronicle(new History(sql), totals, {
    now: () => state.now,
    alarm: { getAlarm: async () => state.alarm, setAlarm: async (at) => void Object.assign(state, { alarm: at }) },
    stagedFlows: async () => [{ ...staged }],
  });
  return {
    sql,
    staged,
    state,
    read: async () => (await chronicle.read()).destinations[0],
    count(name, labels, amount) {
      const amounts = [[keyOf(name, { destination: "central", tenant: "a", ...labels }), amount]];
      return chronicle.notice(totals.record("isolate", [{ sequence: ++state.sequence, amounts }], state.now));
    },
    async pass(ms) {
      const end = state.now + ms;
      while (state.alarm !== null && state.alarm <= end) {
        Object.assign(state, { now: state.alarm, alarm: null });
        await chronicle.takeReading();
      }
      state.now = end;
    },
  };
}

test("shows an outage as a backlog that rises, stands and drains", async () => {
  const { staged, count, pass, read } = ledger();
  Object.assign(staged, { accepted: 1500, waiting: 1500 });
  await count("samples_received", {}, 1500);
  await pass(4 * STEP_MS);
  Object.assign(staged, { delivered: 1500, waiting: 0 });
  await count("upstream_requests", { status: 204 }, 1);
  await pass(2 * STEP_MS);

  const { points } = await read();
  expect(points).toHaveLength(240);
  expect(points.slice(-7).map(({ accepted, delivered, waiting }) => [accepted, delivered, waiting])).toEqual([
    [0, 0, 0],
    [100, 0, 1500],
    [0, 0, 1500],
    [0, 0, 1500],
    [0, 0, 1500],
    [0, 100, 0],
    [0, 0, 0],
  ]);
});

test("adds proxied data to staged, and gives the last minute's rates and latency", async () => {
  const { staged, count, pass, read } = ledger();
  staged.accepted = 600;
  await count("accepted", {}, 1200);
  await count("filtered", { reason: "rule" }, 300);
  await count("upstream_requests", { status: 204 }, 30);
  await count("upstream_request_seconds", {}, 3);
  await pass(60_000);
  expect((await read()).live).toEqual({ accepted: 30, delivered: 0, filtered: 5, requests: 0.5, latencyMs: 100 });
});

test("sets no alarm for a scrape, and none once the data has stopped", async () => {
  const { state, count, pass } = ledger();
  await count("http_requests", { route: "/metrics", status: 200 }, 1);
  expect(state.alarm).toBeNull();
  await count("accepted", {}, 1);
  expect(state.alarm).not.toBeNull();
  await pass(2 * STEP_MS);
  expect(state.alarm).toBeNull();
});

test("keeps an hour of readings, and shows no spike where the older ones were", async () => {
  const { sql, count, pass, read } = ledger();
  for (let step = 0; step < 600; step++) {
    await count("accepted", {}, 150);
    await pass(STEP_MS);
  }
  expect(sql.query("SELECT step FROM readings")).toHaveLength(241);
  expect(new Set((await read()).points.map(({ accepted }) => accepted))).toEqual(new Set([10]));
  await pass(5 * HOUR);
  expect(new Set((await read()).points.map(({ accepted }) => accepted))).toEqual(new Set([0]));
});

test("notices, when asked, a backlog that an operator discarded", async () => {
  const { staged, count, pass, read } = ledger();
  staged.waiting = 9;
  await count("samples_received", {}, 9);
  await pass(HOUR);
  staged.waiting = 0;
  await read();
  await pass(STEP_MS);
  expect((await read()).points.slice(-2).map(({ waiting }) => waiting)).toEqual([9, 0]);
});

test("goes on with the true rate when the totals start again, as after an upgrade", async () => {
  const { staged, count, pass, read } = ledger();
  for (const delivered of [9000, 9000, 9000, 0, 300, 600]) {
    staged.delivered = delivered;
    await count("samples_received", {}, 1);
    await pass(STEP_MS);
  }
  const { points, live } = await read();
  expect(points.slice(-4).map(({ delivered }) => delivered)).toEqual([0, 0, 20, 20]);
  expect(live.delivered).toBe(10);
});
