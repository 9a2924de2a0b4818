import { fromBinary } from "@bufbuild/protobuf";
import { expect, test } from "vitest";
import { Random } from "../../../scripts/rig/random.ts";
import { readBatch } from "../../../src/codec/batch/read.ts";
import { pageInput } from "../../../src/codec/exposition/read-page.ts";
import { WriteRequestSchema } from "../../../src/codec/generated/prometheus/write_pb.ts";
import { readFamilies } from "../../../src/codec/metric-family/read.ts";
import { LIMITS } from "../../../src/model/limits.ts";
import { formatSeries } from "../../../src/model/series.ts";
import { delimited, MetricType, pairs } from "../../support/metric-family.ts";

const NOW = 1_800_000_000_000;

const pageOf = (families, options = {}) => readFamilies(delimited(families), { nowMs: NOW, ...options });
const seriesOf = (...args) => fromBinary(WriteRequestSchema, pageOf(...args).series).timeseries;
const nameOf = ({ labels }) => formatSeries(Object.fromEntries(labels.map(({ name, value }) => [name, value])));
const linesOf = (...args) => seriesOf(...args).map((series) => `${nameOf(series)} ${series.samples[0].value}`);
const gauge = (labels, more = {}) => ({ label: pairs(labels), gauge: { value: 1 }, ...more });

test("reads counters, gauges and untyped metrics", () => {
  expect(
    linesOf([
      { name: "c", type: MetricType.COUNTER, metric: [{ label: pairs({ z: "1", a: "2" }), counter: { value: 3 } }] },
      {
        name: "g",
        type: MetricType.GAUGE,
        metric: [{ gauge: { value: -0.5 } }, { label: pairs({ a: "1" }), gauge: {} }],
      },
      { name: "u", type: MetricType.UNTYPED, metric: [{ untyped: { value: Number.POSITIVE_INFINITY } }] },
    ]),
  ).toEqual(['c{a="2",z="1"} 3', "g -0.5", 'g{a="1"} 0', "u Infinity"]);
});

test("keeps every label, whatever their number, order and lengths", () => {
  const random = new Random(1);
  const name = () => random.pick(["", "_", "Z", "same_prefix_"]) + random.text(random.int(1, 9), "abé");
  const value = () => random.text(random.pick([0, 1, 20, 110, 125, 300]));
  const labelSets = random.list(100, 100, () => Object.fromEntries(random.list(0, 90, () => [name(), value()])));
  const { series } = pageOf([{ name: "g", metric: labelSets.map((labels) => gauge(labels)) }]);
  expect(readBatch(pageInput(series), (batch) => labelSets.map((_, i) => batch.labelsOf(i)))).toEqual(
    labelSets.map((labels) => ({ __name__: "g", ...Object.fromEntries(Object.entries(labels).filter(([, v]) => v)) })),
  );
});

test("names the series of summaries and histograms as the text format does, and adds the last bucket", () => {
  const summary = { sampleCount: 9n, sampleSum: 1.5, quantile: [{ quantile: 0.5, value: 2 }] };
  const histogram = { sampleCount: 7n, sampleSum: 4, bucket: [{ upperBound: 1, cumulativeCount: 5n }] };
  expect(
    linesOf([
      { name: "s", type: MetricType.SUMMARY, metric: [{ summary }] },
      { name: "h", type: MetricType.HISTOGRAM, metric: [{ label: pairs({ a: "1" }), histogram }] },
    ]),
  ).toEqual([
    's{quantile="0.5"} 2',
    "s_sum 1.5",
    "s_count 9",
    'h_bucket{a="1",le="1.0"} 5',
    'h_bucket{a="1",le="+Inf"} 7',
    'h_sum{a="1"} 4',
    'h_count{a="1"} 7',
  ]);
});

test("keeps a native histogram native, and a counter's exemplar", () => {
  const histogram = { sampleCount: 3n, schema: 2, positiveSpan: [{ offset: 1, length: 2 }], positiveDelta: [1n, 1n] };
  const counter = { value: 1, exemplar: { label: pairs({ trace_id: "x" }), value: 0.5 } };
  const [native, counted] = seriesOf([
    { name: "h", type: MetricType.HISTOGRAM, metric: [{ histogram }] },
    { name: "c", type: MetricType.COUNTER, metric: [{ counter }] },
  ]);
  expect(native.histograms).toMatchObject([
    { count: { value: 3n }, schema: 2, positiveDeltas: [1n, 1n], timestamp: BigInt(NOW) },
  ]);
  expect(counted.exemplars).toMatchObject([{ labels: pairs({ trace_id: "x" }), value: 0.5 }]);
});

test("keeps a native histogram native when it has a +Inf bucket only to hold an exemplar", () => {
  const exemplar = (id) => ({ label: pairs({ trace_id: id }), value: 0.5 });
  const bucket = [{ upperBound: Number.POSITIVE_INFINITY, cumulativeCount: 3n, exemplar: exemplar("bucket's") }];
  const histogram = { sampleCount: 3n, positiveSpan: [{ offset: 1, length: 2 }], positiveDelta: [1n, 1n], bucket };
  const metric = [{ histogram }, { histogram: { ...histogram, exemplars: [exemplar("own")] } }];
  expect(seriesOf([{ name: "h", type: MetricType.HISTOGRAM, metric }])).toMatchObject([
    { histograms: [{ positiveDeltas: [1n, 1n] }], exemplars: [{ labels: pairs({ trace_id: "bucket's" }) }] },
    { histograms: [{ positiveDeltas: [1n, 1n] }], exemplars: [{ labels: pairs({ trace_id: "own" }) }] },
  ]);
});

test("keeps timestamps unless told to overwrite them, and surveys them either way", () => {
  const times = [NOW - 300_001, NOW + 300_001];
  const metric = [...times.map((time, i) => gauge({ i: `${i}` }, { timestampMs: BigInt(time) })), gauge({})];
  const families = [{ name: "g", metric }];
  const timesOf = (options) => seriesOf(families, options).map(({ samples }) => Number(samples[0].timestamp));
  expect(timesOf({})).toEqual([...times, NOW]);
  expect(timesOf({ overwrite: true })).toEqual([NOW, NOW, NOW]);
  expect(pageOf(families, { overwrite: true }).survey).toEqual({
    series: 3,
    past: 1,
    future: 1,
    oldestMs: times[0],
    newestMs: times[1],
    overlong: 0,
  });
});

test.each([
  ["a value", (text) => ({ name: "g", metric: [gauge({ a: text })] })],
  ["a label's name", (text) => ({ name: "g", metric: [gauge({ [text]: "a" })] })],
  ["a metric's name", (text) => ({ name: text, metric: [gauge({})] })],
])("counts %s as overlong from 256 bytes", (_, family) => {
  expect([255, 256].map((length) => pageOf([family("x".repeat(length))]).survey.overlong)).toEqual([0, 1]);
});

test("keeps each family's type and help", () => {
  const families = [{ name: "g", type: MetricType.GAUGE, help: "Höhe", metric: [gauge({})] }];
  expect(pageOf(families).metadata).toEqual([{ family: "g", type: 2, help: "Höhe", unit: "" }]);
  expect(pageOf(families, { skipMetadata: true }).metadata).toEqual([]);
});

test("names the offset of a cut, and the family of a metric with no value", () => {
  const whole = delimited([{ name: "g", metric: [gauge({})] }]);
  const cut = Buffer.concat([whole, whole.subarray(0, -1)]);
  expect(() => readFamilies(cut, { nowMs: NOW })).toThrow(`the field at byte ${whole.length} is cut short`);
  expect(() => pageOf([{ name: "g", metric: [{}] }])).toThrow('a metric of "g" has no value');
});

test("takes a histogram just below the limit on its size, and refuses one above", () => {
  const BUCKET_BYTES = 13;
  const withBuckets = (length) => {
    const bucket = Array.from({ length }, (_, i) => ({ upperBound: i + 1, cumulativeCount: 1n }));
    return [{ name: "h", metric: [{ histogram: { bucket } }] }];
  };
  const most = Math.floor(LIMITS.typedMetricBytes / BUCKET_BYTES) - 1;
  expect(pageOf(withBuckets(most)).survey.series).toBe(most + 3);
  expect(() => pageOf(withBuckets(most + 2))).toThrow('a metric of "h" is over 256 KiB');
});

test("stops a small page that repeats a long name or long labels past the limit", () => {
  const long = "x".repeat(100_000);
  const bucket = Array.from({ length: 1000 }, (_, upperBound) => ({ upperBound }));
  for (const family of [
    { name: long, metric: Array(1000).fill(gauge({})) },
    { name: "h", metric: [{ label: pairs({ long }), histogram: { bucket } }] },
  ]) {
    expect(() => pageOf([family])).toThrow("over 16 MiB as remote write");
  }
  expect(linesOf([{ name: "g", metric: [gauge({})] }])).toEqual(["g 1"]);
});
