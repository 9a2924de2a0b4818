import { expect, test } from "vitest";
import { Random } from "../../../scripts/rig/random.ts";
import { findCollisions } from "../../../src/codec/batch/collisions.ts";
import { readBatch } from "../../../src/codec/batch/read.ts";
import { formatSeries } from "../../../src/model/series.ts";
import { applyRules } from "../../../src/policy/relabel/apply.ts";
import { compileRules } from "../../../src/policy/relabel/compile.ts";
import { relabelRulesSchema } from "../../../src/policy/relabel/rule.ts";
import { isSendable, numberedRequest, relabelRequest } from "../../support/relabel.ts";
import { FORMATS } from "../../support/remote-write.ts";
import { randomLabels, randomRule } from "./generate.ts";
import { referenceRelabel } from "./reference.ts";

const compile = (rules) => compileRules(relabelRulesSchema.parse(rules));

/** Each differs from the one before in one label, as a target's series do. */
function neighbours(random) {
  let labels = randomLabels(random);
  return random.list(2, 20, () => {
    const name = random.pick(Object.keys(random.chance(0.8) ? labels : randomLabels(random)));
    labels = { ...labels, [name]: random.pick(["a", "b", "job", "x_a", name === "__name__" ? "1" : ""]) };
    return Object.fromEntries(Object.entries(labels).filter(([, value]) => value !== ""));
  });
}

function collide(program, series, format) {
  return readBatch({ format, bytes: numberedRequest(format, series), compressed: true }, (before) => {
    return findCollisions(before, applyRules(before, program).batch) !== undefined;
  });
}

test.each(FORMATS)(
  "%s series that resemble their neighbours are relabelled, and collide, as if each were alone",
  (format) => {
    let collisions = 0;
    for (let seed = 1; seed <= 400; seed++) {
      const random = new Random(seed);
      const rules = relabelRulesSchema.parse(random.list(1, 4, () => randomRule(random)));
      const series = neighbours(random);
      const expected = series
        .map((labels) => referenceRelabel(rules, labels).result)
        .map((one) => (isSendable(one) ? one : undefined));
      const program = compileRules(rules);
      expect(relabelRequest(program, series, format).results, `seed ${seed}`).toEqual(expected);

      const distinct = (all) => new Set(all.filter((_, index) => expected[index]).map((one) => formatSeries(one))).size;
      const areJoined = distinct(expected) < distinct(series);
      expect(collide(program, series, format), `seed ${seed}`).toBe(areJoined);
      collisions += Number(areJoined);
    }
    expect(collisions).toBeGreaterThan(20);
  },
);

test.each(FORMATS)(
  "in %s, a label that is dropped and set again to the same value does not follow the old one",
  (format) => {
    const program = compile([
      { action: "labeldrop", regex: "a" },
      { source_labels: ["b"], target_label: "$1", replacement: "$1" },
    ]);
    const series = ["a", "other"].map((a) => ({ __name__: "up", a, b: "a" }));

    expect(relabelRequest(program, series, format).results.map(({ a }) => a)).toEqual(["a", "a"]);
  },
);

test.each(FORMATS)("in %s, a series collides with one that gains the label that it already had", (format) => {
  const program = compile([{ target_label: "site", replacement: "x" }]);

  expect(collide(program, [{ __name__: "up" }, { __name__: "up", site: "x" }], format)).toBe(true);
});
