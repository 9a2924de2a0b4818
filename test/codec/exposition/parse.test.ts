import { readFileSync } from "node:fs";
import { fromBinary } from "@bufbuild/protobuf";
import { describe, expect, test } from "vitest";
import { parseExposition } from "../../../src/codec/exposition/parse.ts";
import { WriteRequestSchema } from "../../../src/codec/generated/prometheus/write_pb.ts";
import { LIMITS } from "../../../src/model/limits.ts";

const NOW = 1_800_000_000_000;

const pageOf = (text, format = "text", clock = {}) =>
  parseExposition(typeof text === "string" ? Buffer.from(text) : text, format, { nowMs: NOW, ...clock });
const seriesOf = (...args) => fromBinary(WriteRequestSchema, pageOf(...args).series).timeseries;
const labelsOf = ({ labels }) => Object.fromEntries(labels.map(({ name, value }) => [name, value]));
const samplesOf = (...args) =>
  seriesOf(...args).map((series) => [labelsOf(series), series.samples[0].value, Number(series.samples[0].timestamp)]);

describe("Prometheus's recorded answers", () => {
  const a = [{ __name__: "a" }, 1, NOW];
  const b = [{ __name__: "b" }, 2, NOW];
  const LENIENT = {
    "text: name given as __name__": [[{ __name__: "a", x: "1" }, 1, NOW]],
    "text: indentation becomes part of the metric name": [a, b],
    "text: CRLF": [a, b],
    "text: byte order mark": [a],
    "openmetrics: CRLF": [a],
    "openmetrics: byte order mark": [a],
  };
  const cases = readFileSync("test/fixtures/recorded/exposition/cases.jsonl", "utf8").trim().split("\n");

  test.each(cases.map((line) => JSON.parse(line)))("$name", ({ name, contentType, text, series }) => {
    const format = contentType.includes("openmetrics") ? "openmetrics" : "text";
    const expected =
      LENIENT[name] ??
      series?.map(({ labels, value, timestampMs }) => [
        Object.fromEntries(Object.entries(labels).filter(([, text]) => text !== "")),
        Number(value.replace("Inf", "Infinity")),
        timestampMs ?? NOW,
      ]);
    if (expected) expect(samplesOf(text, format)).toEqual(expected);
    else expect(() => pageOf(text, format)).toThrow(/^line \d+: /);
  });
});

test.each([
  ["a 1\nb 2\nc{x=3} 3\n", 'line 3: expected a label value in double quotes, found "3} 3"'],
  ['a{x="one\ntwo"} 1\nb\n', "line 3: expected a space and a value"],
  ['a 1\r\nb{x="1} 2\r\n', "line 2: this quote is never closed"],
  ["a 1,5\n", 'line 1: expected a value, a number such as 12, -0.5, 1e6 or NaN, found "1,5"'],
  ["a.5\n", "line 1: expected a space and a value"],
  ["# a remark\ra 1\r", "line 1: a carriage return stands alone"],
  ["a 1 1800000000000000000\n", "line 1: the timestamp is out of range"],
  ["a \u001b[31m\n", 'found "\\u001b[31m"'],
  ['a{"b"} 1\n', "line 1: the metric name is given twice"],
  ['{__name__=""} 1\n', "line 1: the series has no metric name"],
  [Buffer.from('a 1\nb{city="Köln"} 1\n', "latin1"), "line 2: the text in quotes is not UTF-8"],
])("names the line and the cause in %j", (text, message) => {
  expect(() => pageOf(text)).toThrow(message);
});

test.each([
  ["a 1  \n# EOF\n", "line 1: OpenMetrics allows no space at the end of a line"],
  ["a 1\n# EOF\n\n", 'line 3: nothing may follow "# EOF", not even a blank line'],
])("names the white space that OpenMetrics forbids in %j", (text, message) => {
  expect(() => pageOf(text, "openmetrics")).toThrow(message);
});

test("sorts labels by their bytes", () => {
  const [series] = seriesOf('m{z="1",Z="2",ab="3",a="4",__proto__="5"} 1\n');
  expect(series.labels.map(({ name }) => name)).toEqual(["Z", "__name__", "__proto__", "a", "ab", "z"]);
});

test("reads UTF-16 of either byte order", () => {
  const little = Buffer.from('\ufeffa{city="Köln"} 1\r\n', "utf16le");
  for (const page of [little, Buffer.from(little).swap16()]) {
    expect(samplesOf(page)).toEqual([[{ __name__: "a", city: "Köln" }, 1, NOW]]);
  }
});

test("keeps exemplars, which take their sample's time when they have none", () => {
  const page = 'a_total 1 5 # {trace_id="x"} 0.7\nb_total 2 # {trace_id="y"} 4 1.5\n# EOF\n';
  const exemplars = seriesOf(page, "openmetrics").flatMap((series) => series.exemplars);
  expect(exemplars.map((exemplar) => [labelsOf(exemplar), exemplar.value, exemplar.timestamp])).toEqual([
    [{ trace_id: "x" }, 0.7, 5000n],
    [{ trace_id: "y" }, 4, 1500n],
  ]);
});

test("keeps metadata, except that which says nothing", () => {
  const page = '# TYPE a_grams counter\n# UNIT a_grams grams\n# HELP a_grams \\"x\\"\\n\\\\\n# TYPE b unknown\n# EOF\n';
  expect(pageOf(page, "openmetrics").metadata).toEqual([
    { family: "a_grams", type: 1, unit: "grams", help: '"x"\n\\' },
  ]);
});

test("surveys the timestamps that it overwrites", () => {
  const page = `a 1 ${NOW - 300_001}\nb 1 ${NOW - 300_000}\nc{long="${"x".repeat(256)}"} 1 ${NOW + 300_001}\nd{long="${"x".repeat(255)}"} 1\n`;
  expect(samplesOf(page, "text", { overwrite: true }).map(([, , time]) => time)).toEqual([NOW, NOW, NOW, NOW]);
  expect(pageOf(page, "text", { overwrite: true }).survey).toEqual({
    series: 4,
    past: 1,
    future: 1,
    oldestMs: NOW - 300_001,
    newestMs: NOW + 300_001,
    overlong: 1,
  });
});

test("takes a series with as many labels as the limit, and refuses one more", () => {
  const withLabels = (count) => `m{${Array.from({ length: count - 1 }, (_, i) => `l${i}="v"`)}} 1\n`;
  expect(seriesOf(withLabels(LIMITS.labelsPerSeries))[0].labels).toHaveLength(LIMITS.labelsPerSeries);
  expect(() => pageOf(withLabels(LIMITS.labelsPerSeries + 1))).toThrow("line 1: the series has more than 256 labels");
});

test("stops at a page that grows past the limit as remote write", () => {
  expect(() => pageOf("a 1\n".repeat(LIMITS.decodedBytes / 16))).toThrow("over 16 MiB as remote write");
});
