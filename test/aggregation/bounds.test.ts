import { expect, test, vi } from "vitest";
import { memorySql } from "../support/sqlite.ts";
import { at, HOUR, MINUTE, SECOND, World } from "./world.ts";

vi.spyOn(console, "warn").mockImplementation(() => {});

const RULE = { interval: "1m", without: ["pod"], outputs: ["total"] };
const TOTAL = "m:1m_without_pod_total";
const pods = (names, ...samples) => [...names].map((pod) => at("m", { pod }, ...samples));
const range = (length) => Array.from({ length }, (_, index) => index);

test("series past the limit are counted and ignored, while the others and other tenants go on", async () => {
  const world = new World([RULE], { bounds: { series: 2 } });
  world.send(pods("abc", [-20, 0], [-10, 1]));
  world.send(pods("cd", [-20, 0], [-10, 1]), { tenant: "b" });
  expect(world.report().rules).toMatchObject([
    { inputSeries: 2, counts: { overLimit: 2 }, lastAt: { overLimit: world.now } },
  ]);
  await world.pass(2 * MINUTE);
  expect([world.outputs(), world.outputs("b")]).toEqual([{ [TOTAL]: [[0, 2]] }, { [TOTAL]: [[0, 2]] }]);
});

test.each([{ outputs: 2 }, { bytes: 30 }])("outputs past %j are counted and ignored", async (bounds) => {
  const world = new World([{ ...RULE, without: [] }], { bounds });
  world.send(pods("abc", [0, 1]));
  expect(world.report().rules).toMatchObject([{ outputSeries: 2, counts: { overLimit: 1 } }]);
});

test("stale series make room for new ones, and give only a baseline when they return", async () => {
  const world = new World([{ ...RULE, without: [], outputs: ["increase"] }], { bounds: { series: 2 } });
  for (const [hour, names] of [
    [0, "ab"],
    [2, "cd"],
    [4, "ae"],
  ]) {
    world.send(pods(names, [hour * 3600, 50]));
    await world.pass(2 * HOUR);
    world.start();
  }
  const points = world.points.map(({ labels, value }) => `${labels.pod} ${value}`);
  expect(points).toEqual(["a 0", "b 0", "c 50", "d 50", "a 0", "e 50"]);
  expect(world.report().rules[0].counts.overLimit).toBe(0);
});

test("forgetting stale outputs leaves the open windows of the others as they were", async () => {
  const world = new World([{ ...RULE, without: [], outputs: ["sum"] }], { bounds: { series: 2 } });
  world.send(pods("a", [0, 1]));
  await world.pass(2 * HOUR);
  world.send([...pods("b", [7190, 2]), ...pods("c", [7190, 3]), ...pods("b", [7195, 4])]);
  await world.pass(2 * MINUTE);
  expect(world.points.map(({ labels, value }) => `${labels.pod} ${value}`)).toEqual(["a 1", "b 4", "c 3"]);
});

test("a backlog with more windows than may be open sends the oldest early, with the same results", async () => {
  const rule = { ...RULE, without: [], outputs: ["total", "rate_sum", "sum"], dedup_interval: "30s" };
  const worlds = [new World([rule], { bounds: { windows: 10 } }), new World([rule])];
  for (const world of worlds) {
    for (const minute of range(50)) {
      world.send(pods("abc", ...[10, 20, 40].map((second) => [60 * (minute - 50) + second, 60 * minute + second])));
      if (minute % 7 === 0) world.start();
    }
    expect(world.report().rules[0].openWindows).toBeLessThanOrEqual(world.bounds.windows);
    await world.pass(2 * MINUTE);
  }
  expect(worlds[0].outputs()).toEqual(worlds[1].outputs());
  expect(worlds[0].points).toHaveLength(450);
  expect(worlds[0].report().rules[0].counts.closedEarly).toBeGreaterThan(100);
});

test("a sample from the far future is counted, and does not make later ones repeats", async () => {
  const world = new World([RULE]);
  world.send(pods("a", [-20, 0], [3600, 500], [-10, 1]));
  await world.pass(2 * MINUTE);
  expect(world.outputs()).toEqual({ [TOTAL]: [[0, 1]] });
  expect(world.report().rules[0]).toMatchObject({ openWindows: 0, counts: { future: 1, repeats: 0 } });
});

test("a request that cannot be stored leaves no trace, and its repeat counts", async () => {
  const sql = memorySql();
  const world = new World([RULE], { sql });
  world.send(pods("a", [-20, 0]));
  const query = sql.query;
  vi.spyOn(sql, "query").mockImplementation((statement, ...values) => {
    if (statement.startsWith("INSERT INTO aggregation_log")) throw new Error("SQLITE_FULL");
    return query(statement, ...values);
  });
  expect(() => world.send(pods("a", [-10, 7]))).toThrow("SQLITE_FULL");
  sql.query.mockRestore();
  world.send(pods("a", [-10, 7]));
  expect(world.report().rules[0].counts).toMatchObject({ samples: 2, repeats: 0 });
  world.start();
  await world.pass(2 * MINUTE);
  expect(world.outputs()).toEqual({ [TOTAL]: [[0, 7]] });
});

test("a tenant whose queue is full is told why, and holds up no other", async () => {
  const world = new World([RULE]);
  world.queueFault = "the queue is full";
  world.send(pods("a", [0, 1]));
  await world.pass(2 * MINUTE);
  expect(world.send(pods("a", [100, 2]))).toBe("the queue is full");
  expect(world.report().heldBack).toBe("the queue is full");
  expect(world.send(pods("a", [100, 2]), { tenant: "b" })).toBeUndefined();
  world.queueFault = undefined;
  await world.pass(10 * SECOND);
  expect(world.send(pods("a", [100, 2]))).toBeUndefined();
  expect(world.outputs()).toEqual({ [TOTAL]: [[0, 0]] });
});

test("more tenants than fit in memory, or in one ring, all get their outputs", async () => {
  const world = new World([RULE], { memoryBytes: 100_000 });
  const tenants = range(250).map(String);
  for (const second of [-20, -10]) {
    for (const tenant of tenants) world.send(pods("ab", [second, (second + 20) * Number(tenant)]), { tenant });
  }
  await world.pass(61 * SECOND);
  expect(world.memory.size).toBeLessThan(20);
  expect(world.points.map(({ tenant, value }) => [tenant, value])).toEqual(
    tenants.map((name) => [name, 20 * Number(name)]),
  );
  expect(world.aggregator.report().map(({ rules }) => rules[0].inputSeries)).toEqual(tenants.map(() => 2));
});

test("rows written do not grow with the series, and the log stays a few times the state", async () => {
  const rows = [];
  for (const count of [100, 1000]) {
    const world = new World([RULE]);
    for (const scrape of range(24)) {
      world.send(pods(range(count).map(String), [15 * scrape, scrape]));
      await world.pass(15 * SECOND);
    }
    rows.push(world.rowsWritten);
    const [{ bytes }] = world.sql.query("SELECT sum(length(bytes)) AS bytes FROM aggregation_log");
    expect(bytes).toBeLessThan(7 * 32 * count + 70_000);
  }
  expect(rows[1]).toBe(rows[0]);
});

test("500,000 series take under 30 MB, and are all there after a restart", async () => {
  const world = new World([RULE]);
  const [template] = world.inputsOf(pods("a", [0, 0]));
  const scrape = (time, value) => {
    for (let first = 0; first < 500_000; first += 100_000) {
      const [records, samples] = [new Int32Array(400_000), new Float64Array(200_000)];
      for (let at = 0; at < 100_000; at++) {
        [records[4 * at], records[4 * at + 3]] = [first + at, 1];
        [samples[2 * at], samples[2 * at + 1]] = [time, value];
      }
      const grouped = [new Uint8Array(records.buffer), new Uint8Array(samples.buffer), ...template.grouped.slice(2)];
      world.aggregator.add({ tenant: "a", destination: "central" }, [{ ...template, grouped }]);
    }
  };
  scrape(world.now - 20_000, 7);
  world.start();
  scrape(world.now - 10_000, 9);
  expect(world.memory.calculatedSize).toBeLessThan(30e6);
  await world.pass(2 * MINUTE);
  expect(world.outputs()).toEqual({ [TOTAL]: [[0, 1_000_000]] });
});

test("a tenant that is silent for a month is erased", async () => {
  const world = new World([RULE]);
  world.send(pods("a", [0, 1]));
  await world.pass(29 * 24 * HOUR);
  expect(world.report()).toBeDefined();
  await world.pass(2 * 24 * HOUR);
  expect([world.store.streams(), world.store.log.lists(), world.points.length]).toEqual([[], [], 1]);
});
