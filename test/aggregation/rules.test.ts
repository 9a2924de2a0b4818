import { expect, test } from "vitest";
import { outputsOf } from "../../src/aggregation/preview.ts";
import { aggregationRule } from "../../src/config/sections/aggregation.ts";
import { formatSeries } from "../../src/model/series.ts";
import { STALE } from "../support/remote-write.ts";
import { at, HOUR, MINUTE, SECOND, START, World } from "./world.ts";

const RULE = { interval: "1m", without: ["pod"], outputs: ["total"] };

/** Starts at the given second, sends one request, and waits until all is sent. */
async function outputsFor(rule, series, { second = 0, ...options } = {}) {
  const world = new World([{ ...RULE, ...rule }]);
  world.now += second * SECOND;
  world.send(series, options);
  await world.pass(20 * MINUTE);
  return world.outputs();
}

test("a sample at a window's end belongs to it, and the next millisecond to the next", async () => {
  const outputs = await outputsFor({ outputs: ["count_samples"] }, [at("m", {}, [0.001, 1], [60, 1], [60.001, 1])]);
  expect(outputs).toEqual({
    "m:1m_without_pod_count_samples": [
      [60, 2],
      [120, 1],
    ],
  });
});

test("a counter that restarts adds its new value, and one that has a stale marker goes on", async () => {
  const counter = at("m", { pod: "a" }, [10, 100], [20, 110], [30, 4], [40, STALE], [70, 9], [80, Number.NaN]);
  expect(Object.values(await outputsFor({ outputs: ["total", "increase"] }, [counter]))).toEqual([
    [
      [60, 14],
      [120, 19],
    ],
    [
      [60, 14],
      [120, 5],
    ],
  ]);
});

test("sum leaves out a series that ended in the window, as PromQL does", async () => {
  const gauges = [at("m", { pod: "a" }, [10, 1e20], [20, 3]), at("m", { pod: "b" }, [10, 5], [20, STALE])];
  expect(await outputsFor({ outputs: ["sum"] }, gauges)).toEqual({ "m:1m_without_pod_sum": [[60, 3]] });
});

test("a first value counts once the rule is no longer new, but not for a series that returns", async () => {
  const world = new World([{ ...RULE, staleness_interval: "2m", outputs: ["increase", "increase_prometheus"] }]);
  const send = async (second, series) => {
    await world.pass(START + second * SECOND - world.now);
    world.send(series);
  };
  await send(10, [at("m", { pod: "old" }, [10, 9000])]);
  await send(70, [at("m", { pod: "slow" }, [70, 7000])]);
  await send(310, [at("m", { pod: "old" }, [310, 9500]), at("m", { pod: "new" }, [310, 3])]);
  await world.pass(5 * MINUTE);
  const values = Object.values(world.outputs()).map((points) => points.map(([, value]) => value));
  expect(values).toEqual([
    [0, 0, 3],
    [0, 0, 0],
  ]);
});

test("a rule that begins with one site's backlog takes no other site's counters for new", async () => {
  const old = (pod, second) => at("m", { pod }, [second, 1e6]);
  const outputs = await outputsFor({}, [old("behind", -3 * 3600), old("current", -5)]);
  expect(outputs["m:1m_without_pod_total"].at(-1)).toEqual([0, 0]);
});

test("a late increase goes into total, and into no increase or rate", async () => {
  const world = new World([{ ...RULE, outputs: ["total", "increase", "rate_sum"] }]);
  world.send([at("m", { pod: "a" }, [-110, 0], [-70, 0]), at("m", { pod: "b" }, [-110, 0])]);
  await world.pass(2 * MINUTE);
  world.send([at("m", { pod: "b" }, [-70, 1000], [-50, 1040])]);
  await world.pass(2 * MINUTE);
  expect(Object.values(world.outputs()).map((points) => points.at(-1))).toEqual([
    [0, 1040],
    [0, 40],
    [0, 2],
  ]);
  expect(world.report().rules[0].counts).toMatchObject({ samples: 5, late: 1, repeats: 0 });
});

test("a window waits for its end, for its grace, and for the windows before it", async () => {
  const world = new World([{ ...RULE, grace: "20s", outputs: ["count_samples"] }]);
  const ends = () => world.points.map(({ time }) => (time - START) / SECOND);
  world.send([at("m", { pod: "a" }, [-130, 1], [-70, 1], [1, 1])]);
  await world.pass(15 * SECOND);
  world.send([at("m", { pod: "b" }, [-130, 1])]);
  await world.pass(19 * SECOND);
  expect(ends()).toEqual([]);
  await world.pass(2 * SECOND);
  expect(ends()).toEqual([-120, -60]);
  await world.pass(23 * SECOND);
  expect(ends()).toEqual([-120, -60]);
  await world.pass(2 * SECOND);
  expect(ends()).toEqual([-120, -60, 60]);
});

test("time in which the relay was down, or refused the tenant, is no part of the grace", async () => {
  const world = new World([RULE]);
  world.send([at("m", { pod: "a" }, [-10, 1])]);
  await world.pass(20 * SECOND);
  world.kill();
  await world.pass(HOUR);
  world.start();
  for (let retry = 0; retry < 20; retry++) {
    world.aggregator.noteRefusal({ tenant: "a", destination: "central" });
    await world.pass(30 * SECOND);
  }
  world.send([at("m", { pod: "a" }, [-10, 1])]);
  await world.pass(30 * SECOND);
  expect(world.points).toHaveLength(0);
  await world.pass(15 * SECOND);
  expect(world.points).toHaveLength(1);
});

test("replicas that differ in a dropped label count once for each dedup_interval", async () => {
  const rule = { outputs: ["sum_samples"], drop_input_labels: ["replica"], dedup_interval: "30s" };
  const replica = (name, ...samples) => at("m", { replica: name }, ...samples);
  const series = [replica("a", [10, 1]), replica("b", [12, 2]), replica("a", [40, 10]), replica("b", [40, 20])];
  expect(await outputsFor(rule, series)).toEqual({ "m:1m_without_pod_sum_samples": [[60, 22]] });
});

test("without ha, each replica has outputs and requests of its own", async () => {
  const world = new World([{ interval: "1m", by: ["job"], outputs: ["sum"] }]);
  const series = ["a", "b"].map((name) => at("m", { job: "j", __replica__: name }, [0, 1]));
  world.send(series);
  world.send(series, { tenant: "with-ha", ha: true });
  await world.pass(2 * MINUTE);
  expect(world.requests.map((request) => request.map(({ labels }) => formatSeries(labels))).sort()).toEqual([
    ['m:1m_by_job_sum{__replica__="a",job="j"}'],
    ['m:1m_by_job_sum{__replica__="b",job="j"}'],
    ['m:1m_by_job_sum{job="j"}'],
  ]);
});

test("no key of a rule removes or changes a forced label, even one that differs between requests", async () => {
  const overwrite = [{ target_label: "site", replacement: "other" }];
  const rule = { ...RULE, without: ["site"], drop_input_labels: ["site"], keep_metric_names: true };
  const world = new World([{ ...rule, input_relabel_configs: overwrite, output_relabel_configs: overwrite }]);
  for (const site of ["x", "y"]) world.send([at("m", { site }, [0, 1])], { forced: { site } });
  await world.pass(2 * MINUTE);
  expect(Object.keys(world.outputs())).toEqual(['m{site="x"}', 'm{site="y"}']);
});

test("an edited rule sends the windows that it had open, and its successor comes after them", async () => {
  const world = new World([{ ...RULE, grace: "3m" }]);
  world.send([at("m", {}, [-20, 5], [-10, 8])]);
  world.start([{ ...RULE, grace: "30s" }]);
  world.send([at("m", {}, [-5, 9], [10, 11])]);
  expect(world.report().rules.map(({ rule }) => rule)).toEqual(["retired", 1]);
  await world.pass(5 * MINUTE);
  expect(world.outputs()["m:1m_without_pod_total"]).toEqual([
    [0, 3],
    [60, 2],
  ]);
  expect(world.report().rules.map(({ rule }) => rule)).toEqual([1]);
});

test("quantiles of many samples are close, and their ends exact", async () => {
  const series = Array.from({ length: 10_001 }, (_, pod) => at("m", { pod: `p${pod}` }, [0, pod]));
  const outputs = await outputsFor({ outputs: ["quantiles(0, 0.5, 1)"] }, series);
  const [least, median, most] = Object.values(outputs).map(([[, value]]) => value);
  expect([least, most]).toEqual([0, 10_000]);
  expect(Math.abs(median - 5000)).toBeLessThan(500);
});

test("deltas become a cumulative sample each, through a kill and a repeat", async () => {
  const world = new World([]);
  const first = [at("m", { pod: "a" }, [-9.5, 2], [-7.25, 3])];
  world.send(first, { deltas: true });
  await world.pass(2 * SECOND);
  world.start();
  world.send([...first, at("m", { pod: "a" }, [1, -1])], { deltas: true });
  await world.pass(2 * SECOND);
  expect(world.outputs()).toEqual({
    'm{pod="a"}': [
      [-9.5, 2],
      [-7.25, 5],
      [1, 4],
    ],
  });
});

test("a rule sees deltas as a counter that began at 0", async () => {
  const series = [at("m", { pod: "a" }, [10, 5], [20, 1]), at("m", { pod: "b" }, [10, 2])];
  const outputs = await outputsFor({ outputs: ["total_prometheus", "max"] }, series, { deltas: true });
  expect(Object.values(outputs)).toEqual([[[60, 8]], [[60, 6]]]);
});

test.each([
  [{ by: ["job"], without: [], outputs: ["avg"] }, ['m:1m_by_job_avg{job="j"}']],
  [{ without: [], keep_metric_names: true }, ['m{job="j",pod="p",quantile="0.9"}']],
  [{ outputs: ["quantiles(0.5)"] }, ['m:1m_without_pod_quantiles{exported_quantile="0.9",job="j",quantile="0.5"}']],
  [{ without: ["__name__", "pod", "quantile"] }, [':1m_without_pod_quantile_total{job="j"}']],
  [{ input_relabel_configs: [{ action: "labeldrop", regex: "job|quantile" }] }, ["m:1m_without_pod_total"]],
  [{ input_relabel_configs: [{ action: "drop", source_labels: ["job"], regex: "j" }] }, []],
  [{ output_relabel_configs: [{ action: "drop", source_labels: ["__name__"], regex: ".*_total" }] }, []],
  [{ match: "other" }, undefined],
])("the preview of %j names the outputs that are really made", async (keys, names) => {
  const labels = { job: "j", pod: "p", quantile: "0.9" };
  const rule = aggregationRule.parse({ ...RULE, ...keys });
  expect(outputsOf(rule, { __name__: "m", ...labels }, { forced: {}, ha: false })?.map(formatSeries)).toEqual(names);
  expect(Object.keys(await outputsFor(keys, [at("m", labels, [0, 1])]))).toEqual(names ?? []);
});
