import { expect, test } from "vitest";
import { Random } from "../../scripts/rig/random.ts";
import { readBatch } from "../../src/codec/batch/read.ts";
import { keepMatching } from "../../src/policy/keep-matching.ts";
import { matchesLabels, parseSelector } from "../../src/policy/selector.ts";
import { numberedRequest } from "../support/relabel.ts";
import { FORMATS, V1 } from "../support/remote-write.ts";
import { randomLabels, randomPattern, randomValue } from "./relabel/generate.ts";

function kept(selectors, series, format = V1) {
  return readBatch({ format, bytes: numberedRequest(format, series), compressed: true }, (input) => {
    const batch = keepMatching(input, selectors);
    return Array.from({ length: batch.counts.series }, (_, index) => batch.labelsOf(index));
  });
}

const SERIES = [{ __name__: "up", job: "api" }, { __name__: "up" }, { __name__: "a.b", job: "db" }];

test.each([
  [[], []],
  [["up"], [0, 1]],
  [['{job=""}'], [1]],
  [
    ['up{job!=""}', '{"a.b"}'],
    [0, 2],
  ],
  [['{job=~"a.."}', "{job=~'d'}"], [0]],
  [['{job!~"api|db"}'], [1]],
  [['{__name__="u."}', '{absent=~".+"}'], []],
])("%j keeps the series %j", (selectors, indexes) => {
  expect(kept(selectors.map(parseSelector), SERIES)).toEqual(indexes.map((index) => SERIES[index]));
});

test("agrees with a plain reading of random selectors", () => {
  const random = new Random(1);
  function randomMatcher() {
    const operator = random.pick(["=", "!=", "=~", "=~", "!~"]);
    const value = operator.endsWith("~") ? randomPattern(random) : random.chance(0.3) ? "" : randomValue(random);
    return { name: random.pick(["__name__", "__name__", "a", "job"]), operator, value };
  }
  function holds({ name, operator, value }, labels) {
    const actual = labels[name] ?? "";
    const matches = operator.endsWith("~") ? new RegExp(`^(?:${value})$`, "su").test(actual) : actual === value;
    return matches !== operator.startsWith("!");
  }
  for (let round = 0; round < 200; round++) {
    const selectors = random.list(1, 4, () => random.list(1, random.int(1, 3), randomMatcher));
    const series = random.list(10, 10, () =>
      Object.fromEntries(Object.entries(randomLabels(random)).filter(([, value]) => value)),
    );
    const expected = series.filter((labels) =>
      selectors.some((selector) => selector.every((one) => holds(one, labels))),
    );
    expect(kept(selectors, series, random.pick(FORMATS)), JSON.stringify(selectors)).toEqual(expected);
    expect(series.filter((labels) => selectors.some((selector) => matchesLabels(selector, labels)))).toEqual(expected);
  }
});
