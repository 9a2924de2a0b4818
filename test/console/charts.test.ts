import { expect, it } from "vitest";
import { roundCeiling } from "../../src/console/charts/scale.ts";
import { spanOf } from "../../src/console/charts/span.ts";

it.each([
  [0, 1],
  [0.03, 0.03],
  [7, 8],
  [81, 100],
  [1000, 1000],
  [4001, 6000],
])("gives a chart that peaks at %d an axis up to %d", (peak, top) => {
  expect(roundCeiling(peak)).toBeCloseTo(top);
});

it.each([
  [[], "hour"],
  [[1], "5 minutes"],
  [[12, 1], "15 minutes"],
  [[45], "hour"],
])("with a backlog %j minutes ago, charts the last %s", (minutesAgo, words) => {
  const now = 3_600_000;
  const quiet = { at: 0, accepted: 0, delivered: 0, filtered: 0, waiting: 0 };
  const active = minutesAgo.map((minutes) => ({ ...quiet, at: now - minutes * 60_000, waiting: 1 }));
  const span = spanOf([quiet, ...active, { ...quiet, at: now }]);
  expect(span.words).toBe(words);
  expect(active.filter(({ at }) => at <= span.from)).toEqual([]);
});
