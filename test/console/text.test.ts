import { describe, expect, it } from "vitest";
import { formatMoment } from "../../src/console/format.ts";
import { inOperatorSpelling, inPrometheusSpelling } from "../../src/console/pages/lab/spelling.ts";
import { indentJson } from "../../src/console/views/indent-json.ts";

describe("indenting JSON", () => {
  it("lays it out as JSON.stringify does", () => {
    const value = { text: 'a, {"b": [1]} \\', empty: {}, list: [1, [], { none: null }] };
    expect(indentJson(JSON.stringify(value))).toBe(JSON.stringify(value, null, 2));
  });

  it("keeps large integers, and a payload that was cut short", () => {
    expect(indentJson('{"id":9007199254740993,"note":"cut, he')).toBe(
      '{\n  "id": 9007199254740993,\n  "note": "cut, he',
    );
  });

  it("grows in proportion to deep nesting, not with its square", () => {
    expect(indentJson("[".repeat(1000)).length).toBeLessThan(50_000);
  });
});

describe("respelling rules", () => {
  const prometheus =
    "- source_labels: [target_label] # source_labels\n  target_label: a\n- {action: drop, source_labels: [b]}\n";
  const operator =
    "- sourceLabels: [target_label] # source_labels\n  targetLabel: a\n- {action: drop, sourceLabels: [b]}\n";

  it("changes keys, and neither values nor comments", () => {
    expect(inOperatorSpelling(prometheus)).toBe(operator);
    expect(inPrometheusSpelling(operator)).toBe(prometheus);
  });
});

it("shows a timestamp beyond any date as its number", () => {
  expect(formatMoment(9e18)).toBe("9000000000000000000 ms");
});
