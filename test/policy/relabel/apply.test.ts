import { describe, expect, test } from "vitest";
import { readBatch } from "../../../src/codec/batch/read.ts";
import { kernelBytes } from "../../../src/codec/kernel/memory.ts";
import { LIMITS } from "../../../src/model/limits.ts";
import { applyRules } from "../../../src/policy/relabel/apply.ts";
import { compileRules } from "../../../src/policy/relabel/compile.ts";
import { explainRules } from "../../../src/policy/relabel/explain.ts";
import { relabelRulesSchema } from "../../../src/policy/relabel/rule.ts";
import { numberedRequest, relabelRequest } from "../../support/relabel.ts";
import { decodeWrite, encodeWrite, FORMATS, STALE, V1, V2 } from "../../support/remote-write.ts";

const compile = (...rules) => compileRules(relabelRulesSchema.parse(rules));
const UP = { __name__: "up", job: "api", pod: "web-1" };

/** The values that the program's patterns hand to the regex engine from now on. */
function watchEngine(program) {
  const asked = [];
  for (const [id, mapper] of program.mappers) {
    program.mappers.set(id, (value, budget) => asked.push(value) && mapper(value, budget));
  }
  return asked;
}

describe.each(FORMATS)("%s", (format) => {
  test("goes on as the bytes that came in when the rules end by changing nothing", () => {
    const program = compile(
      { source_labels: ["job"], target_label: "job" },
      { target_label: "__tmp", replacement: "x" },
      { action: "labeldrop", regex: "__tmp|absent" },
    );
    expect(relabelRequest(program, [UP], format).bodies).toEqual([numberedRequest(format, [UP])]);
  });

  test("keeps a relabelled series' points, and counts a dropped one's samples and histograms", () => {
    const points = {
      samples: [
        { value: STALE, timestamp: 1 },
        { value: 2, timestamp: 2 },
      ],
      exemplars: [{ labels: { pod: "an exemplar's own" }, value: 1, timestamp: 1 }],
      histograms: [{ sum: 3, timestamp: 3n }],
      ...(format === V2 && { metadata: { type: 1, help: "Help.", unit: "" } }),
    };
    const bytes = encodeWrite(
      format,
      ["api", "db"].map((job) => ({ labels: { ...UP, job }, ...points })),
    );
    const program = compile(
      { action: "labeldrop", regex: "pod" },
      { action: "drop", source_labels: ["job"], regex: "db" },
    );
    readBatch({ format, bytes, compressed: true }, (input) => {
      const { batch, dropped } = applyRules(input, program);
      expect(dropped).toEqual([0, 3]);
      const { series } = decodeWrite(format, batch.encode(format).payloads[0].bytes);
      expect(series).toEqual([{ labels: { __name__: "up", job: "api" }, ...points }]);
      expect(input.labelsOf(0)).toEqual(UP);
    });
  });

  test("sends labels sorted by their bytes, whichever rule set them", () => {
    const program = compile(
      ...["🔥", "z", "\uffee", "A", "k"].map((target_label) => ({ target_label, replacement: "x" })),
    );
    const [labels] = relabelRequest(program, [UP], format).results;
    expect(Object.keys(labels)).toEqual(["A", "__name__", "job", "k", "pod", "z", "\uffee", "🔥"]);
  });
});

describe("the regex engine", () => {
  test.each([
    { action: "keep", source_labels: ["job"], regex: "api|web|db" },
    { action: "drop", source_labels: ["__name__", "job"], regex: "^(go|process)_.*;x$" },
    { action: "drop", source_labels: ["__name__"], regex: ".+_(bucket|sum)|k8s\\.pod(_info)?" },
    { action: "labelmap", regex: "p(.+)" },
    { source_labels: ["job"], target_label: "service" },
    { source_labels: ["pod"], regex: "web-(.*)", target_label: "n", replacement: "no. $1" },
    { action: "uppercase", source_labels: ["job"], target_label: "job" },
  ])("is not asked about $action $regex", (rule) => {
    const program = compile(rule);
    const asked = watchEngine(program);
    relabelRequest(program, [UP], V1);
    expect(asked).toEqual([]);
  });

  test("is asked once about each value, over all requests", () => {
    const program = compile({ source_labels: ["pod"], regex: "(.+)-\\d", target_label: "app" });
    const asked = watchEngine(program);
    const series = ["web-1", "db", "web-1", "db"].map((pod) => ({ ...UP, pod }));
    for (const format of FORMATS) {
      expect(relabelRequest(program, series, format).results.map(({ app }) => app)).toEqual([
        "web",
        undefined,
        "web",
        undefined,
      ]);
    }
    expect(asked).toEqual(["web-1", "db"]);
  });

  test("stays right, in the same memory, when there are more values than the cache holds", () => {
    const program = compile({ source_labels: ["pod"], regex: "(\\d+)-(x+)", target_label: "pod", replacement: "$2$1" });
    const asked = watchEngine(program);
    const filler = "x".repeat(600);
    const sizes = [0, 1, 2, 3, 4, 0].map((round) => {
      const numbers = Array.from({ length: 1000 }, (_, index) => round * 1000 + index);
      const { results } = relabelRequest(
        program,
        numbers.map((number) => ({ ...UP, pod: `${number}-${filler}` })),
        V1,
      );
      expect(results.map(({ pod }) => pod)).toEqual(numbers.map((number) => filler + number));
      return kernelBytes().length;
    });
    expect(asked).toHaveLength(6000);
    expect(sizes.at(-1)).toBe(sizes[1]);
  });
});

describe("rules that would never end", () => {
  test.each(["(a+)+b", "(a|aa)*b", "(.*a){20}b"])("%s, which hangs a backtracking engine, is answered", (regex) => {
    const series = [`${"a".repeat(5000)}b!`, `${"a".repeat(30)}b`].map((pod) => ({ ...UP, pod }));
    const program = compile({ source_labels: ["pod"], regex, target_label: "job", replacement: "matched" });
    expect(relabelRequest(program, series, V1).results.map(({ job }) => job)).toEqual(["api", "matched"]);
  });

  test("a value that doubles with each rule drops its series alone, at the rule that passes the limit", () => {
    const rules = Array(40).fill({ source_labels: ["pod"], target_label: "pod", replacement: "$1$1" });
    const { results, dropped } = relabelRequest(compile(...rules), [{ ...UP, pod: "x" }, { __name__: "up" }], V1);
    expect(results).toEqual([undefined, { __name__: "up" }]);
    expect(dropped.indexOf(1)).toBe(Math.log2(LIMITS.relabelledBytes));
  });

  test("labels that double with each rule drop their series, and the step says why", () => {
    const rules = Array.from({ length: 40 }, (_, index) => ({ action: "labelmap", replacement: `${index}_$1` }));
    expect(relabelRequest(compile(...rules), [{ __name__: "up" }], V1).dropped.indexOf(1)).toBe(8);
    expect(explainRules(rules, { __name__: "up" }).steps[8].reason).toContain("more than 256 labels");
  });
});
