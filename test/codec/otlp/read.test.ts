import { describe, expect, test } from "vitest";
import { otlpFromJson } from "../../../src/codec/otlp/json.ts";
import { TEMPORALITY_LABEL } from "../../../src/codec/otlp/read.ts";
import { LIMITS } from "../../../src/model/limits.ts";
import {
  attributesOf,
  counterOf,
  gaugeOf,
  nanos,
  pointOf,
  protobufOf,
  requestOf,
  TIME_MS,
  translate,
} from "../../support/otlp.ts";
import { STALE, STALE_STAND_IN, V1 } from "../../support/remote-write.ts";

const labelsOf = (request, options?) => translate(request, options).series.map(({ labels }) => labels);
const cumulative = (kind, ...dataPoints) => ({ name: "h", [kind]: { aggregationTemporality: 2, dataPoints } });
const numbered = (length) => Object.fromEntries(Array.from({ length }, (_, i) => [`k${i}`, "v"]));

describe("names", () => {
  test.each([
    ["UnderscoreEscapingWithSuffixes", "total.bytes..sent", "By/s", "bytes_sent_per_second_total"],
    ["UnderscoreEscapingWithSuffixes", "2xx", "{request}", "_2xx_total"],
    ["UnderscoreEscapingWithSuffixes", "flow", "m³/h", "flow_m_per_hour_total"],
    ["UnderscoreEscapingWithSuffixes", "a", "constructor", "a_constructor_total"],
    ["UnderscoreEscapingWithoutSuffixes", "a__b..c", "s", "a__b_c"],
    ["NoUTF8EscapingWithSuffixes", "cpu.seconds.total", "s", "cpu.seconds_total"],
    ["NoTranslation", "größe.total", "s", "größe.total"],
  ])("%s makes the counter %s in %s %s", (translation_strategy, name, unit, expected) => {
    const request = requestOf([{ ...counterOf(name), unit }]);
    expect(labelsOf(request, { otlp: { translation_strategy } })).toEqual([{ __name__: expected }]);
  });

  test("only a gauge of unit 1 is a ratio", () => {
    const upDown = { name: "b", unit: "1", sum: { dataPoints: [pointOf()], aggregationTemporality: 2 } };
    const request = requestOf([gaugeOf("a", [pointOf()], { unit: "1" }), upDown]);
    expect(labelsOf(request)).toEqual([{ __name__: "a_ratio" }, { __name__: "b" }]);
  });

  test("the two settings for underscores in label names", () => {
    const request = requestOf([gaugeOf("a", [pointOf({ _x: "1", "a..b": "2", "__c..d__": "3", "🔥e": "4" })])]);
    expect(labelsOf(request)).toEqual([{ __name__: "a", key_x: "1", a__b: "2", __c__d__: "3", key_e: "4" }]);
    const otlp = { label_name_underscore_sanitization: false, label_name_preserve_multiple_underscores: false };
    expect(labelsOf(request, { otlp })).toEqual([{ __name__: "a", _x: "1", a_b: "2", __c_d__: "3", _e: "4" }]);
  });
});

describe("labels", () => {
  test("no point gets a label or a value of the one before", () => {
    const points = [
      { a: "1", b: "2" },
      { a: "3", b: "" },
      { a: "4", b: "5" },
      { a: "6" },
      { b: "7", job: "own" },
      { b: "8", job: "own too" },
      { "c.d": "y", "c-d": "x" },
      { "c.d": "w", "c-d": "v" },
      { __name__: "other", e: "9" },
      {},
    ].map((attributes) => pointOf(attributes));
    const request = requestOf([gaugeOf("m", points)], { "service.name": "shop", b: "promoted" });
    const found = labelsOf(request, { otlp: { promote_resource_attributes: ["b"] } }).slice(0, -1);
    const own = [{ a: "1", b: "2" }, { a: "3" }, { a: "4", b: "5" }, { a: "6" }, { b: "7" }, { b: "8" }];
    const all = [...own, { c_d: "x;y" }, { c_d: "v;w" }, { e: "9" }, {}];
    expect(found).toEqual(all.map((labels) => ({ __name__: "m", job: "shop", b: "promoted", ...labels })));
  });

  test.each([
    [{ intValue: "-9223372036854775808" }, "-9223372036854775808"],
    [{ boolValue: false }, "false"],
    [{ doubleValue: 1e21 }, "1e+21"],
    [{ doubleValue: "-Infinity" }, "-Infinity"],
    [{ bytesValue: "AP8=" }, "AP8="],
    [
      { kvlistValue: { values: attributesOf({ z: "<", a: { arrayValue: { values: [{}] } } }) } },
      '{"a":[null],"z":"<"}',
    ],
    [{ stringValue: "é\n".repeat(100) }, "é\n".repeat(100)],
  ])("the value %j is %s", (value, text) => {
    expect(labelsOf(requestOf([gaugeOf("m", [pointOf({ a: value })])]))).toEqual([{ __name__: "m", a: text }]);
  });

  test("of a scope's attributes with one name the last counts, and an overlong key refuses its points", () => {
    const withScope = (attributes) =>
      requestOf([gaugeOf("m")], {}, { name: "lib", attributes: attributesOf(attributes) });
    const options = { otlp: { promote_scope_metadata: true } };
    expect(labelsOf(withScope({ "a.b": "1", "a-b": "", "c.d": "2", "c-d": "3" }), options)).toEqual([
      { __name__: "m", otel_scope_c_d: "3", otel_scope_name: "lib" },
    ]);
    const overlong = withScope({ ["k".repeat(LIMITS.otlpNameBytes)]: "1" });
    expect(translate(overlong, options)).toMatchObject({ series: [], rejected: 1 });
  });

  test("bounds have no exponent", () => {
    const point = pointOf({}, { explicitBounds: [-1.5e-7, 1, 1.25e21], bucketCounts: [0, 0, 0, 0] });
    const bounds = labelsOf(requestOf([cumulative("histogram", point)])).map(({ le }) => le);
    expect(bounds).toEqual([undefined, "-0.00000015", "1", "1250000000000000000000", "+Inf"]);
  });
});

describe("target_info", () => {
  const resource = { "service.name": "shop", "host.name": "a" };
  const at = (ms) => gaugeOf("m", [pointOf({}, { timeUnixNano: nanos(ms) })]);
  const times = (request) =>
    translate(request)
      .series.filter(({ labels }) => labels.__name__ === "target_info")
      .map(({ samples }) => samples[0].timestamp - TIME_MS);

  test("has a sample every 150 seconds from the first point to the last", () => {
    expect(times(requestOf([at(TIME_MS + 400_000), at(TIME_MS)], resource))).toEqual([0, 150_000, 300_000, 400_000]);
  });

  test("is written once for a resource that is repeated", () => {
    const [once] = requestOf([at(TIME_MS)], resource).resourceMetrics;
    expect(times({ resourceMetrics: [once, once] })).toEqual([0]);
  });

  test("does not reach back to a point from 1970", () => {
    expect(times(requestOf([at(1), at(TIME_MS)], resource))).toHaveLength(1001);
  });

  test("needs a job or an instance, and something more to say", () => {
    expect(times(requestOf([at(TIME_MS)], { "host.name": "a" }))).toEqual([]);
    expect(times(requestOf([at(TIME_MS)], { "service.name": "shop" }))).toEqual([]);
  });
});

test("start times and metadata go on in 2.0, and metadata in 1.0", () => {
  const point = pointOf({}, { asInt: "-3", startTimeUnixNano: nanos(TIME_MS - 5) });
  const request = requestOf([{ ...counterOf("sent", [point]), unit: "By/s", description: "Help." }]);
  const metadata = { type: 1, help: "Help.", unit: "bytes_per_second" };
  const samples = [{ value: -3, timestamp: TIME_MS, startTimestamp: TIME_MS - 5 }];
  expect(translate(request).series).toMatchObject([{ samples, metadata }]);
  expect(translate(request, { format: V1 }).metadata).toEqual([{ family: "sent_bytes_per_second_total", ...metadata }]);
});

test("a point with no recorded value is a stale marker in each of its series", () => {
  const point = pointOf({}, { flags: 1, sum: 1, explicitBounds: [1], bucketCounts: [0, 0], quantileValues: [{}] });
  const kinds = ["histogram", "summary", "exponentialHistogram"].map((kind) => cumulative(kind, point));
  const { series } = translate(requestOf([gaugeOf("g", [point]), ...kinds]));
  expect(series.map(({ samples, histograms }) => samples?.[0].value ?? histograms[0].sum)).toEqual([
    ...Array(8).fill(STALE),
    STALE_STAND_IN,
  ]);
});

test("an exemplar keeps only its ids when its labels are over 128 characters, and a bad one costs no point", () => {
  const exemplar = (length) => ({
    asInt: 2,
    spanId: "00000000000000Ab",
    filteredAttributes: attributesOf({ a: "é".repeat(length) }),
  });
  const point = pointOf({}, { exemplars: [exemplar(104), exemplar(105), { traceId: "00".repeat(16) }] });
  const { series, rejected, complaint } = translate(requestOf([counterOf("c", [point])]));
  const span_id = "00000000000000ab";
  expect(series[0].exemplars.map(({ labels }) => labels)).toEqual([{ a: "é".repeat(104), span_id }, { span_id }]);
  expect([rejected, complaint]).toEqual([0, expect.stringContaining("an exemplar with no value")]);
});

describe("delta points", () => {
  const spoofed = pointOf({ [TEMPORALITY_LABEL]: "delta" });
  const request = requestOf([counterOf("d", [pointOf({ a: "1" }), pointOf({ a: "2" })], 1), counterOf("c", [spoofed])]);

  test("are refused with the setting that makes an SDK send cumulative ones", () => {
    const complaint = expect.stringMatching(/^the metric "d" has delta.*TEMPORALITY_PREFERENCE=cumulative/);
    expect(translate(request)).toMatchObject({ series: [{ labels: { __name__: "c_total" } }], rejected: 2, complaint });
  });

  test("are marked by a label when they are asked for, which no attribute can set", () => {
    expect(labelsOf(request, { emitDeltas: true })).toEqual([
      { __name__: "d_total", a: "1", [TEMPORALITY_LABEL]: "delta" },
      { __name__: "d_total", a: "2", [TEMPORALITY_LABEL]: "delta" },
      { __name__: "c_total" },
    ]);
  });
});

const nested = (depth) => (depth === 0 ? { intValue: 1 } : { arrayValue: { values: [nested(depth - 1)] } });

test.each([
  ["aggregation_temporality", counterOf("m", [pointOf()], 0)],
  ["time_unix_nano", gaugeOf("m", [{ asInt: 1 }])],
  ["needs a name", gaugeOf("...")],
  ["at most 4 KiB", gaugeOf("m".repeat(LIMITS.otlpNameBytes + 1))],
  ["key has no letter", gaugeOf("m", [pointOf({ "..": "a" })])],
  ["more than 256", gaugeOf("m", [pointOf(numbered(LIMITS.labelsPerSeries))])],
  ["more than 256", gaugeOf("m", [pointOf(numbered(1000))])],
  ["more than 256", cumulative("histogram", pointOf(numbered(LIMITS.labelsPerSeries - 1), {}))],
  ["nested more than 32", gaugeOf("m", [pointOf({ a: nested(LIMITS.attributeDepth + 1) })])],
  ["scale below -4", cumulative("exponentialHistogram", pointOf({}, { scale: -5 }))],
  ["do not fit", cumulative("histogram", pointOf({}, { count: 2, explicitBounds: [2, 1], bucketCounts: [1, 1, 0] }))],
])("a point is refused with the words %j, and the next is taken", (words, metric) => {
  const otlp = { convert_histograms_to_nhcb: words === "do not fit" };
  const next = gaugeOf("next", [
    pointOf({ a: nested(LIMITS.attributeDepth), ...numbered(LIMITS.labelsPerSeries - 2) }),
  ]);
  expect(translate(requestOf([metric, next]), { otlp })).toMatchObject({
    series: [{ labels: { __name__: "next" } }],
    rejected: 1,
    complaint: expect.stringContaining(words),
  });
});

test("text that is not UTF-8 is refused each time that it comes", () => {
  const message = Buffer.from(protobufOf(requestOf([gaugeOf("m", [pointOf({ a: "~" }), pointOf({ a: "~" })])])));
  const damaged = message.map((byte, at) => (byte === 0x7e && message[at - 1] === 1 ? 0xe9 : byte));
  expect(translate(damaged)).toMatchObject({ series: [], rejected: 2, complaint: expect.stringContaining("UTF-8") });
});

test("a small request that would grow past the limits is refused whole", () => {
  const many = (length) => Array(length).fill(pointOf({}, {}));
  const wide = requestOf([gaugeOf("m", many(20))], { "service.name": "x".repeat(LIMITS.decodedBytes / 16) });
  const long = requestOf([cumulative("summary", ...many(LIMITS.seriesPerRequest / 2 + 1))]);
  for (const request of [wide, long])
    expect(() => translate(request)).toThrow(/200,000 series and 16 MiB.*send_batch_max_size/);
});

describe("JSON", () => {
  const fromText = (text) => translate(otlpFromJson(Buffer.from(text))).series;

  test("may have the names of the .proto file, unknown fields, nulls, enums by name and exact times as numbers", () => {
    const sum = `{"aggregation_temporality": "AGGREGATION_TEMPORALITY_CUMULATIVE", "new": [{}], "data_points":
      [{"time_unix_nano": 1798100000001000000, "as_int": 1e3, "attributes": null}, {"timeUnixNano": 1798100000001999999}]}`;
    const series = fromText(
      `{"resource_metrics": [{"scope_metrics": [{"metrics": [{"sum": ${sum}, "name": "\\u0061"}]}]}]}`,
    );
    expect(series).toMatchObject(
      [1000, 0].map((value) => ({ labels: { __name__: "a" }, samples: [{ value, timestamp: TIME_MS + 1 }] })),
    );
  });

  test.each([
    ["[]", "the body must be an object"],
    ['{"resourceMetrics": {}}', "resourceMetrics must be an array"],
    ['{"resourceMetrics": [', "a value"],
    ['{"resourceSpans": []}', "no traces"],
    ['{"resourceLogs": []}', "no logs"],
    [
      JSON.stringify(requestOf([gaugeOf("m", [{ asInt: "1.5" }])])),
      'asInt must be an integer of 64 bits, and is "1.5"',
    ],
    [
      JSON.stringify(requestOf([counterOf("m", [{ exemplars: [{ traceId: "q83v==" }] }])])),
      "traceId must be an id in hex",
    ],
    [JSON.stringify(requestOf([], { a: nested(200) })), "nested more than 32"],
  ])("%s is refused", (text, words) => {
    expect(() => fromText(text)).toThrow(words);
  });
});
