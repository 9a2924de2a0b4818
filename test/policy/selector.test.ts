import { expect, test } from "vitest";
import { parseSelector } from "../../src/policy/selector.ts";
import { parseSeriesList } from "../../src/policy/series-list.ts";

test.each([
  ["job:up:sum", [["__name__", "=", "job:up:sum"]]],
  [
    " up { a != 'x' , b=~`\\d+`, } # why",
    [
      ["__name__", "=", "up"],
      ["a", "!=", "x"],
      ["b", "=~", "\\d+"],
    ],
  ],
  [
    '{"http.requests","k8s.pod"!~"\\xc3\\xa9\\u00e9\\n"}',
    [
      ["__name__", "=", "http.requests"],
      ["k8s.pod", "!~", "éé\n"],
    ],
  ],
])("reads the selector %s", (text, matchers) => {
  expect(parseSelector(text).map(Object.values)).toEqual(matchers);
});

test.each([
  ["", "expected a metric name"],
  ["http.requests", 'at character 5: expected "{" or the end; quote other names'],
  ["up{job=api}", "at character 8: expected a value in quotes"],
  ['up{__name__="a"}', "given twice"],
  ['{a=~"\\d"}', "write \\\\ for a backslash"],
  ['{a=~"("}', "not a valid RE2 pattern"],
  [`{${'a=~"a{1000}",'.repeat(70)}}`, "the size of its patterns"],
])("refuses selector %#, and says where and why", (text, message) => {
  expect(() => parseSelector(text)).toThrow(message);
});

test("reads series from an exporter's page, from promtool and from a copied table", () => {
  const text = [
    "\ufeff# HELP up Is it?",
    "up 1",
    '  a{le="+Inf",path="C:\\\\x \\"y\\""} 2.5e3 1700000000000 # {trace_id="1"} 1',
    "",
    'b{job="x", __proto__="y"} => NaN @[1700000000]',
    '{"c.d",job="x"}\t-Inf',
    'e{job="x"}',
    "0.25",
  ].join("\r\n");
  expect(parseSeriesList(text)).toEqual([
    { __name__: "up" },
    { __name__: "a", le: "+Inf", path: 'C:\\x "y"' },
    { __name__: "b", job: "x", ["__proto__"]: "y" },
    { __name__: "c.d", job: "x" },
    { __name__: "e", job: "x" },
  ]);
});

test.each([
  ['up{job=~"a"}', "expected ="],
  ['up{a="1",a="2"}', "a label is given twice"],
  ["up down", 'expected "{" or the end'],
  ["a.1", "quote other names"],
])("refuses the series %s, with its line", (line, message) => {
  expect(() => parseSeriesList(`up\n${line}`)).toThrow("series, line 2");
  expect(() => parseSeriesList(line)).toThrow(message);
});
