import { expect, test } from "vitest";
import { formatSeries } from "../../src/model/series.ts";
import { formatDuration } from "../../src/model/text.ts";

test.each([
  [-5, "0ms"],
  [250, "250ms"],
  [59_600, "1m"],
  [270_000, "4m30s"],
  [3_605_000, "1h"],
  [183_900_000, "2d3h"],
])("writes %d ms as %s", (ms, text) => {
  expect(formatDuration(ms)).toBe(text);
});

test.each([
  [{ __name__: "up" }, "up"],
  [{ job: "a", __name__: "up", instance: 'x"\\\n' }, 'up{instance="x\\"\\\\\\n",job="a"}'],
  [{ __name__: "http.requests", "k8s.pod": "p" }, '{"http.requests","k8s.pod"="p"}'],
  [{ job: "a" }, '{job="a"}'],
])("writes %j as PromQL does", (labels, text) => {
  expect(formatSeries(labels)).toBe(text);
});
