import { readFileSync } from "node:fs";
import snappy from "snappyjs";
import { expect, test } from "vitest";
import { viewMessage } from "../../../src/codec/remote-write/view.ts";
import { encodeMessage, FORMATS, V2 } from "../../support/remote-write.ts";

test("notes what a list of samples cannot show, and counts the series past the limit", () => {
  const message = snappy.uncompress(readFileSync("test/fixtures/recorded/remote-write/every-kind.v2.snappy"));
  const { series, total } = viewMessage(message, V2, 18);
  expect([series.length, total]).toEqual([18, 19]);
  expect(series[2].samples).toEqual([{ timestamp: 1750000000000, value: "stale" }]);
  expect(series[13].notes).toEqual([
    'exemplar {trace_id="0123456789abcdeffedcba9876543210"} 0.75 1749999999950',
    "counter: Orders taken.",
  ]);
  expect(series[17]).toMatchObject({ histograms: 1, notes: ["histogram stale 1750000000000"] });
});

test.each(FORMATS)("leaves a flood of samples or buckets undecoded, and says so (%s)", (format) => {
  const samples = Array.from({ length: 5000 }, (_, timestamp) => ({ value: 1, timestamp }));
  const length = 50_000;
  const histograms = [
    { positiveSpans: [{ offset: 0, length }], positiveDeltas: Array(length).fill(0n), timestamp: 1n },
  ];
  const labels = { __name__: "a" };
  const message = encodeMessage(format, [
    { labels, samples },
    { labels, histograms },
  ]);
  const [long, wide] = viewMessage(message, format, 10).series;
  expect([long.samples.length, long.notes]).toEqual([100, [expect.stringContaining("and 4900 more")]]);
  expect(wide).toMatchObject({ histograms: 1, notes: [expect.stringContaining("and 1 more")] });
});
