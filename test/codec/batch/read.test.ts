import snappy from "snappyjs";
import { describe, expect, it } from "vitest";
import { Random } from "../../../scripts/rig/random.ts";
import { readBatch, readPayload } from "../../../src/codec/batch/read.ts";
import { kernelBytes } from "../../../src/codec/kernel/memory.ts";
import { LIMITS, MiB } from "../../../src/model/limits.ts";
import { decodeWrite, encodeMessage, FORMATS, V1, V2 } from "../../support/remote-write.ts";
import { field, join, label, SAMPLE, symbols, varint } from "./wire.ts";

const samples = [{ value: 1, timestamp: 1000 }];
const GOOD = { labels: { __name__: "good" }, samples };
const refusedWith = (status, text) => expect.objectContaining({ status, message: expect.stringContaining(text) });

/** What the relay would send on, in the version that came. */
function pass(declared, message) {
  const bytes = snappy.compress(message);
  return readBatch({ format: declared, bytes, compressed: true }, (batch) => {
    const [payload] = batch.encode(batch.format).payloads;
    const sent = payload ? decodeWrite(batch.format, payload.bytes) : { series: [], metadata: [] };
    return { ...sent, payload, format: batch.format, refused: batch.refused, untouched: payload?.bytes === bytes };
  });
}

const manyLabels = (count) => ({
  __name__: "wide",
  ...Object.fromEntries(Array.from({ length: count - 1 }, (_, i) => [`l${1000 + i}`, "v"])),
});

describe.each(FORMATS)("reading %s", (format) => {
  const passSeries = (...series) => pass(format, encodeMessage(format, series));

  it("takes an empty message as a request with nothing to send on", () => {
    expect(pass(format, new Uint8Array())).toMatchObject({ format, payload: undefined, refused: { series: 0 } });
  });

  it("goes by the bytes when the sender names the other version", () => {
    const passed = pass(format === V1 ? V2 : V1, encodeMessage(format, [GOOD]));
    expect(passed).toMatchObject({ format, series: [GOOD], untouched: true });
  });

  it("sorts labels by their bytes", () => {
    const long = "p".repeat(16);
    const order = ["A", "__name__", "a", "a_", `${long}`, `${long}a`, `${long}b`, "é", "\uffff", "🔥"];
    for (let swap = 1; swap < order.length; swap++) {
      const names = order
        .with(swap, order[swap - 1])
        .with(swap - 1, order[swap])
        .slice(0, Math.max(swap + 1, 2));
      const { series } = passSeries({ labels: names.map((name) => [name, "v"]), samples });
      expect(Object.keys(series[0].labels)).toEqual(order.slice(0, names.length));
    }
  });

  it("judges each series by itself, however much it shares with the one before", () => {
    const random = new Random(1);
    const written = random.list(3000, 3000, () => {
      const pairs = ["__name__", "a", "b", "c", "d"].flatMap((name) =>
        random.chance(0.9)
          ? [[random.chance(0.9) ? name : random.pick("abcd"), random.chance(0.8) ? "v" : random.pick(["", "w", "ww"])]]
          : [],
      );
      return { labels: pairs, samples };
    });
    const expected = written
      .filter(({ labels }) => new Set(labels.map(([name]) => name)).size === labels.length)
      .map(({ labels }) => labels.filter(([, value]) => value).sort())
      .filter(([first]) => first?.[0] === "__name__");
    expect(passSeries(...written).series.map(({ labels }) => Object.entries(labels))).toEqual(expected);
  });

  it("removes a label with an empty value", () => {
    expect(passSeries({ labels: { __name__: "good", job: "" }, samples }).series).toEqual([GOOD]);
  });

  it("leaves alone dotted and other UTF-8 names, long values, and series with only exemplars", () => {
    const series = [
      { labels: { __name__: "http.server.窯", long: "v".repeat(20_000), "service.name": "é" }, samples },
      { labels: GOOD.labels, exemplars: [{ labels: { trace_id: "1" }, value: 2, timestamp: 3 }] },
      { labels: manyLabels(LIMITS.labelsPerSeries), samples },
    ];
    expect(passSeries(...series)).toMatchObject({ series, untouched: true, payload: { units: 2 } });
  });

  const buckets = {
    schema: -53,
    positiveSpans: [{ offset: 0, length: 2 }],
    positiveDeltas: [1n, 1n],
    count: { case: "countInt", value: 3n },
    customValues: [1],
  };
  const exponential = { ...buckets, schema: 3, customValues: [] };
  const miscounted = { ...exponential, count: { case: "countInt", value: 4n } };

  it("takes a histogram whose count includes its zero bucket, its negative ones, or a NaN", () => {
    const histograms = [
      { ...miscounted, zeroCount: { case: "zeroCountInt", value: 1n } },
      { ...miscounted, negativeSpans: [{ length: 1 }], negativeDeltas: [1n] },
      { ...miscounted, sum: Number.NaN },
      { count: { case: "countFloat", value: 0.3 }, positiveSpans: [{ length: 2 }], positiveCounts: [0.1, 0.2] },
    ];
    expect(passSeries({ labels: GOOD.labels, histograms })).toMatchObject({ untouched: true, refused: { series: 0 } });
  });

  it("reads a stored payload whole, though a histogram in it is miscounted", () => {
    const bytes = snappy.compress(encodeMessage(format, [{ labels: GOOD.labels, histograms: [miscounted] }]));
    expect(readPayload({ format, bytes }, (batch) => batch.units)).toBe(1);
  });

  it.each([
    ["a count that is not the sum of its buckets", { histograms: [miscounted] }, "not the sum of its buckets"],
    ["a negative bucket", { histograms: [{ ...exponential, positiveDeltas: [4n, -5n] }] }, "is negative"],
    ["more buckets than its spans", { histograms: [{ ...exponential, positiveDeltas: [1n, 0n, 0n] }] }, "spans"],
    ["no metric name", { labels: { job: "a" } }, "series 2 has no metric name"],
    ["an empty metric name", { labels: { __name__: "", job: "a" } }, "no metric name"],
    ["no labels", { labels: {} }, "no metric name"],
    ["a label with no name", { labels: { "": "a", __name__: "bad" } }, "empty name"],
    [
      "a repeated name",
      {
        labels: [
          ["__name__", "bad"],
          ["a", "1"],
          ["a", "2"],
        ],
      },
      'series 2 ("bad") has a duplicate label name: "a"',
    ],
    [
      "a name repeated further on",
      {
        labels: [
          ["__name__", "bad"],
          ["a", "1"],
          ["b", "1"],
          ["a", ""],
        ],
      },
      "duplicate",
    ],
    ["too many labels", { labels: manyLabels(LIMITS.labelsPerSeries + 1) }, "257 labels, over the limit of 256"],
    ["custom buckets without their bounds", { histograms: [{ ...buckets, customValues: [] }] }, "custom-bucket"],
    ["custom bounds out of order", { histograms: [{ ...buckets, customValues: [2, 1] }] }, "custom-bucket"],
    ["fewer counts than custom buckets", { histograms: [{ ...buckets, positiveDeltas: [1n] }] }, "custom-bucket"],
  ])("refuses a series with %s and keeps the rest", (_, flawed, reason) => {
    const passed = passSeries(
      GOOD,
      { labels: { __name__: "bad" }, ...("labels" in flawed && { samples }), ...flawed },
      GOOD,
    );
    expect(passed.series).toEqual([GOOD, GOOD]);
    expect(passed.refused).toEqual({ series: 1, units: 1, reason: expect.stringContaining(reason) });
  });

  it.each([
    ["a stray byte", [0x61, 0x80, 0x61, 0x61]],
    ["an overlong form", [0xc0, 0xaf, 0x61, 0x61]],
    ["a surrogate", [0xed, 0xa0, 0x80, 0x61]],
    ["a character cut short", [0x61, 0x61, 0xe6, 0x9d]],
    ["a code point past the last", [0xf4, 0x90, 0x80, 0x80]],
  ])("refuses %s in a name, a value or an exemplar", (_, bytes) => {
    for (const flawed of [
      { labels: { __name__: "bad", zzzz: "a" } },
      { labels: { __name__: "bad", a: `${"a".repeat(40)}zzzz` } },
      { labels: { __name__: "bad" }, exemplars: [{ labels: { a: "zzzz" }, value: 1, timestamp: 1 }] },
    ]) {
      const message = Buffer.from(encodeMessage(format, [{ ...flawed, samples }, GOOD]));
      message.set(bytes, message.indexOf("zzzz"));
      expect(pass(format, message)).toMatchObject({
        series: [GOOD],
        refused: { reason: expect.stringContaining("UTF-8") },
      });
    }
  });

  it("shows control characters of a refused name as text", () => {
    const { refused } = passSeries({ labels: { "": "a", __name__: "a\n\u001b" }, samples });
    expect(refused.reason).toContain(String.raw`a\u000a\u001b`);
  });

  it("refuses a message cut short, and says where", () => {
    const message = encodeMessage(format, [GOOD]);
    expect(() => pass(format, message.subarray(0, -1))).toThrow(refusedWith(400, "field at byte"));
  });

  it("refuses more series than the limit", () => {
    const message = Buffer.alloc(2 * (LIMITS.seriesPerRequest + 1), Buffer.from(field(format === V1 ? 1 : 5)));
    expect(() => pass(format, message)).toThrow(refusedWith(413, `${LIMITS.seriesPerRequest}`));
  });

  it("reads its own payload after forced labels have taken a series past the limit", () => {
    const input = { format, bytes: encodeMessage(format, [{ labels: manyLabels(256), samples }]), compressed: false };
    const [payload] = readBatch(input, (batch) => batch.withLabels({ site: "a" }).encode(format)).payloads;
    expect(readPayload(payload, (batch) => Object.keys(batch.labelsOf(0)).length)).toBe(257);
  });
});

describe("reading unusual 1.0", () => {
  it("takes fields in any order, and passes unknown ones on", () => {
    const series = field(1, label("__name__", "good"), SAMPLE, varint(9, 1), field(1, field(2, "a"), field(1, "job")));
    const passed = pass(V1, join(varint(2, 1), series, varint(1000, 1)));
    expect(passed).toMatchObject({ series: [{ labels: { __name__: "good", job: "a" }, samples }], untouched: true });
  });

  it("finds a second name that hides behind the samples", () => {
    const series = field(1, label("__name__", "good"), SAMPLE, label("__name__", "other"));
    expect(pass(V1, series).refused.reason).toContain("duplicate");
  });

  it("sends on a request of only metadata, without an entry that is not UTF-8", () => {
    const entry = { family: "good", type: 1, help: "Help.", unit: "" };
    const message = encodeMessage(V1, [], [entry]);
    expect(pass(V1, message)).toMatchObject({ metadata: [entry], untouched: true, payload: { units: 0 } });
    const passed = pass(V1, join(field(3, field(2, "bad"), field(4, [0xff])), message));
    expect(passed).toMatchObject({ metadata: [entry], refused: { series: 1, units: 0 } });
  });

  it.each([
    ["fields of both versions", join(field(1, label("__name__", "a")), symbols("")), "both"],
    ["another protobuf message", field(9, "a"), "no field of remote write"],
    ["a series that is a number", varint(1, 5), "wrong type"],
    ["a sample whose value is a number", field(1, label("__name__", "a"), field(2, varint(1, 5))), "wrong type"],
    ["half a double in a histogram", field(1, label("__name__", "a"), field(4, field(13, [1, 2, 3, 4]))), "cut short"],
  ])("refuses %s", (_, message, text) => {
    expect(() => pass(V1, message)).toThrow(refusedWith(400, text));
  });
});

describe("reading unusual 2.0", () => {
  const TABLE = symbols("", "__name__", "good");
  const good = field(5, field(1, [1, 2]), SAMPLE);

  it("takes symbols after the series, and references that are not packed", () => {
    expect(pass(V2, join(field(5, varint(1, 1), SAMPLE, varint(1, 2)), TABLE)).series).toEqual([GOOD]);
  });

  it.each([
    ["a label's reference out of range", [field(1, [1, 2, 2, 9])], "symbol reference 9, out of range for a table of 3"],
    ["a reference that overflows 32 bits", [field(1, [1, 0x82, 0x80, 0x80, 0x80, 0x10])], "out of range"],
    ["an exemplar's reference out of range", [field(1, [1, 2]), field(4, field(1, [1, 7]))], "reference 7"],
    ["help out of range", [field(1, [1, 2]), field(5, varint(3, 8))], "reference 8"],
    ["an odd count of references", [field(1, [1, 2, 2])], "odd number of label references (3"],
  ])("refuses each series with %s", (_, parts, reason) => {
    const bad = field(5, ...parts, SAMPLE);
    const passed = pass(V2, join(TABLE, bad, good, bad));
    expect(passed).toMatchObject({ series: [GOOD], refused: { series: 2, reason: expect.stringContaining(reason) } });
  });

  it("refuses a table that does not start with the empty string", () => {
    expect(() => pass(V2, join(symbols("a", "__name__", "good"), good))).toThrow(refusedWith(400, "first symbol"));
  });

  it("refuses more symbols than the limit", () => {
    const message = Buffer.alloc(2 * (LIMITS.symbolsPerRequest + 1), symbols(""));
    expect(() => pass(V2, message)).toThrow(refusedWith(413, "symbols"));
  });

  it.each([
    ["series", field(5, field(1, [1, 2]), SAMPLE)],
    ["refused series", field(5, field(1, [2, 2, 2, 2]))],
    ["exemplars", field(5, field(1, [1, 1]), field(4, field(1, [1, 2])))],
  ])("refuses a large symbol referenced by many %s, without writing it out", (_, series) => {
    const before = kernelBytes().length;
    const bomb = join(symbols("", "__name__", "a".repeat(100_000)), Buffer.alloc(10_000 * series.length, series));
    expect(() => pass(V2, bomb)).toThrow(refusedWith(413, "symbols written out"));
    expect(kernelBytes().length - before).toBeLessThan(3 * MiB);
  });
});

it("finds a stray byte anywhere in a 1.0 value that replaces the one before", () => {
  const series = (value) => field(1, label("__name__", "good"), label("job", value), SAMPLE);
  for (let length = 1; length <= 70; length++) {
    const sound = series("v".repeat(length));
    const stray = Array.from({ length }, (_, at) => series(Buffer.alloc(length, "v").fill(0xff, at, at + 1)));
    const { series: passed, refused } = pass(V1, join(...stray.flatMap((damaged) => [sound, damaged])));
    expect([passed.length, refused.series]).toEqual([length, length]);
  }
});
