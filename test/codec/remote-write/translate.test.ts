import { describe, expect, it } from "vitest";
import { Random } from "../../../scripts/rig/random.ts";
import { readPayload } from "../../../src/codec/batch/read.ts";
import { translatePayload } from "../../../src/codec/remote-write/translate.ts";
import { randomSeries } from "../../support/random-series.ts";
import { decodeWrite, STALE, STALE_STAND_IN, V1, V2, writePayload } from "../../support/remote-write.ts";

const [COUNTER, GAUGE, HISTOGRAM, GAUGE_HISTOGRAM, SUMMARY, INFO] = [1, 2, 3, 4, 5, 6];
const samples = [{ value: 1, timestamp: 1000 }];
const named = (name, rest = {}) => ({ labels: { __name__: name }, samples, ...rest });
const family = (name, type) => ({ family: name, type, help: `About ${name}.`, unit: "" });
const about = (name, type) => ({ type, help: `About ${name}.`, unit: "" });

function translate(from, series, metadata = [], known = undefined) {
  const to = from === V1 ? V2 : V1;
  const { payloads, lost } = readPayload(writePayload(from, series, metadata), (batch) => batch.encode(to, known));
  return { ...(payloads[0] && decodeWrite(to, payloads[0].bytes)), payloads, lost };
}

describe("translation", () => {
  it("carries any 1.0 series to 2.0 and back", () => {
    for (let seed = 1; seed <= 100; seed++) {
      const random = new Random(seed);
      const series = random.list(1, seed === 1 ? 5000 : 20, () => randomSeries(random, V1));
      const { units, newestMs } = writePayload(V1, series);
      const there = translate(V1, series);
      expect(there, `seed ${seed}`).toMatchObject({ payloads: [{ units, newestMs }], lost: {} });
      expect(there.series).toEqual(series);
      expect(decodeWrite(V1, translatePayload(there.payloads[0], V1).payloads[0].bytes).series).toEqual(series);
    }
  });

  it("carries any 2.0 series to 1.0, and counts the start timestamps that it leaves", () => {
    for (let seed = 1; seed <= 100; seed++) {
      const random = new Random(seed);
      const series = random.list(1, 20, () => randomSeries(random, V2));
      const starts = series.flatMap((one) => one.samples ?? []).filter((sample) => sample.startTimestamp).length;
      const translated = translate(V2, series);
      expect(translated.lost).toEqual(starts ? { start_timestamp: starts } : {});
      expect(translated.series, `seed ${seed}`).toEqual(
        series.map(({ metadata: _, ...one }) => ({
          ...one,
          samples: one.samples?.map(({ value, timestamp }) => ({ value, timestamp })),
        })),
      );
    }
  });
});

describe("exemplars that 1.0 has in series of their own", () => {
  const exemplar = (id) => ({ labels: { trace_id: id }, value: 1, timestamp: 900 });
  const lone = (name, id) => ({ labels: { __name__: name }, exemplars: [exemplar(id)] });

  it("join their samples in 2.0, in order, wherever those are in the request", () => {
    const histograms = [{ timestamp: 5n }];
    const native = { labels: { __name__: "b" }, histograms };
    const sent = [
      lone("b", "1"),
      named("a", { exemplars: [exemplar("2")] }),
      native,
      lone("a", "3"),
      named("a"),
      lone("a", "4"),
    ];
    const { series, lost } = translate(V1, sent);
    expect(series).toEqual([
      named("a", { exemplars: ["2", "3", "4"].map(exemplar) }),
      { ...native, exemplars: [exemplar("1")] },
      named("a"),
    ]);
    expect(lost).toEqual({});
  });

  it("are counted when the request has no sample for them", () => {
    const { series, lost } = translate(V1, [lone("b", "1"), named("a"), { labels: { __name__: "c" } }, lone("b", "2")]);
    expect([series, lost]).toEqual([[named("a")], { exemplar: 2 }]);
    expect(translate(V1, [lone("b", "1")])).toEqual({ payloads: [], lost: { exemplar: 1 } });
  });

  it("join theirs from 2.0 to 2.0 too, where those with no sample go on as they came", () => {
    const sent = writePayload(V2, [lone("a", "1"), lone("b", "2"), named("a"), lone("a", "3")]);
    const { payloads, lost } = readPayload(sent, (batch) => batch.encode(V2));
    const expected = [lone("b", "2"), named("a", { exemplars: ["1", "3"].map(exemplar) })];
    expect([decodeWrite(V2, payloads[0].bytes).series, lost]).toEqual([expected, {}]);
  });

  it("join theirs among thousands", () => {
    const names = Array.from({ length: 5000 }, (_, index) => `m${index}`);
    const { series } = translate(V1, [...names.map((name) => named(name)), ...names.map((name) => lone(name, name))]);
    expect(series).toEqual(names.map((name) => named(name, { exemplars: [exemplar(name)] })));
  });
});

describe("metadata from 1.0 to 2.0", () => {
  it.each([
    ["up", family("up", GAUGE)],
    ["jobs_total", family("jobs_total", COUNTER)],
    ["jobs_total", family("jobs", COUNTER)],
    ["jobs_created", family("jobs", COUNTER)],
    ["wait_bucket", family("wait", HISTOGRAM)],
    ["wait_count", family("wait", SUMMARY)],
    ["wait_gsum", family("wait", GAUGE_HISTOGRAM)],
    ["build_info", family("build", INFO)],
  ])("is attached to %s from %o", (name, entry) => {
    const known = new Map([family("a", GAUGE), entry, family("z", GAUGE)].map((one) => [one.family, one]));
    const { series } = translate(V1, [named(name), named("other"), named(name)], [], known);
    const expected = about(entry.family, entry.type);
    expect(series.map(({ metadata }) => metadata)).toEqual([expected, undefined, expected]);
  });

  it("is not attached by a suffix that its type does not have", () => {
    expect(translate(V1, [named("wait_count")], [family("wait", GAUGE)]).series).toEqual([named("wait_count")]);
  });

  it("is found among names that sort otherwise in UTF-8 than in UTF-16", () => {
    const names = ["🔥", "\uffff", "a", "🔥a", "é"];
    const { series } = translate(
      V1,
      names.map((name) => named(name)),
      names.map((name) => family(name, GAUGE)),
    );
    expect(series.map(({ metadata }) => metadata)).toEqual(names.map((name) => about(name, GAUGE)));
  });

  it("prefers the request's own entry to an older one", () => {
    const known = new Map([["up", family("up", COUNTER)]]);
    expect(translate(V1, [named("up")], [family("up", GAUGE)], known).series[0].metadata.type).toBe(GAUGE);
  });

  it("counts an entry as lost only if no series took it and the caller does not keep it", () => {
    const entries = [family("up", GAUGE), family("later", GAUGE)];
    expect(translate(V1, [named("up")], entries).lost).toEqual({ metadata: 1 });
    expect(translate(V1, [], entries, new Map(entries.map((entry) => [entry.family, entry])))).toEqual({
      payloads: [],
      lost: {},
    });
  });
});

describe("metadata from 2.0 to 1.0", () => {
  it("becomes one entry for each family", () => {
    const wait = { metadata: about("wait", HISTOGRAM) };
    const series = [
      ...["wait_bucket", "wait_bucket", "wait_sum", "wait_count"].map((name) => named(name, wait)),
      named("bare"),
      named("thread_count", { metadata: about("thread_count", GAUGE) }),
      named("wait_bucket", wait),
    ];
    const { metadata, lost } = translate(V2, series);
    expect(metadata).toEqual([family("wait", HISTOGRAM), family("thread_count", GAUGE)]);
    expect(lost).toEqual({});
  });

  it("keeps the first where a family's series disagree, and counts the other", () => {
    const series = [named("up", { metadata: about("up", GAUGE) }), named("up", { metadata: about("up", COUNTER) })];
    expect(translate(V2, series)).toMatchObject({ metadata: [family("up", GAUGE)], lost: { metadata: 1 } });
  });
});

describe("a custom-bucket histogram", () => {
  const spans = [
    { offset: 1, length: 1 },
    { offset: 1, length: 2 },
  ];
  const shape = { schema: -53, customValues: [-1, 0.25, 1, 1e6], positiveSpans: spans, sum: 7.5, timestamp: 1000n };
  const whole = { ...shape, count: { case: "countInt", value: 9n }, positiveDeltas: [2n, 2n, -1n] };
  const floating = { ...shape, count: { case: "countFloat", value: 9 }, positiveCounts: [2, 4, 3] };
  const labels = { __name__: "wait", job: "a", zone: "b" };
  const values = (series) =>
    Object.fromEntries(series.map((one) => [one.labels.le ?? one.labels.__name__, one.samples[0].value]));

  it.each([
    ["integer", whole],
    ["float", floating],
  ])("with %s counts becomes cumulative classic series", (_, histogram) => {
    const { series, lost, payloads } = translate(V2, [{ labels, histograms: [histogram] }]);
    expect(values(series)).toEqual({
      "-1.0": 0,
      "0.25": 2,
      "1.0": 2,
      "1e+06": 6,
      "+Inf": 9,
      wait_sum: 7.5,
      wait_count: 9,
    });
    expect(Object.entries(series[0].labels).join(" ")).toBe("__name__,wait_bucket job,a le,-1.0 zone,b");
    expect(series.every((one) => one.samples[0].timestamp === 1000)).toBe(true);
    expect(lost).toEqual({ custom_bucket_histogram: 1 });
    expect(payloads[0].units).toBe(7);
  });

  it("that is stale makes every classic series stale", () => {
    const { series } = translate(V2, [{ labels, histograms: [{ ...whole, sum: STALE_STAND_IN }] }]);
    expect(Object.values(values(series))).toEqual(Array(7).fill(STALE));
  });

  it("gives its exemplars to the last bucket, once, and leaves other points in their series", () => {
    const exemplars = [{ labels: { trace_id: "1" }, value: 0.2, timestamp: 900 }];
    const exponential = { schema: 3, sum: 1, timestamp: 3000n };
    const { series, payloads } = translate(V2, [
      { labels, exemplars, histograms: [whole, { ...whole, timestamp: 2000n }, exponential] },
    ]);
    expect(series.filter((one) => one.exemplars)).toMatchObject([{ labels: { le: "+Inf" }, exemplars }]);
    expect(series.at(-1)).toEqual({ labels, histograms: [exponential] });
    expect(payloads[0]).toMatchObject({ units: 15, newestMs: 3000 });
  });

  it("that came as 1.0 keeps its bounds in 2.0", () => {
    expect(translate(V1, [{ labels, histograms: [whole] }]).series).toEqual([{ labels, histograms: [whole] }]);
  });
});
