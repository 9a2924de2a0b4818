import { expect } from "vitest";
import { mutateBytes } from "../../../scripts/rig/random.ts";
import { readBatch } from "../../../src/codec/batch/read.ts";
import { pageInput } from "../../../src/codec/exposition/read-page.ts";
import { readFamilies } from "../../../src/codec/metric-family/read.ts";
import { delimited, MetricType, pairs } from "../../support/metric-family.ts";
import { type FuzzTarget, unlessRefused } from "../target.ts";

const label = pairs({ job: "shop", city: "Köln", empty: "" });
const exemplar = { label, value: 1, timestamp: { seconds: 5n } };
const METRICS = [
  [MetricType.GAUGE, { gauge: { value: 1 }, timestampMs: 1_800_000_000_000n }],
  [MetricType.UNTYPED, { untyped: { value: 2 } }],
  [MetricType.COUNTER, { counter: { value: 3, exemplar } }],
  [MetricType.SUMMARY, { summary: { sampleCount: 2n, quantile: [{ quantile: 0.5, value: 1 }] } }],
  [MetricType.HISTOGRAM, { histogram: { bucket: [{ upperBound: 1, cumulativeCount: 1n, exemplar }] } }],
  [MetricType.HISTOGRAM, { histogram: { sampleCount: 1n, positiveSpan: [{ length: 1 }], positiveDelta: [1n] } }],
] as const;
const FAMILIES = METRICS.map(([type, metric], i) =>
  delimited([{ name: `m${i}`, help: "Help.", type, metric: [{ label, ...metric }, metric] }]),
);

const read = (bytes: Uint8Array) => readFamilies(bytes, { nowMs: 1_800_000_000_000 });

export default {
  run(random) {
    const whole = Buffer.concat(random.list(1, 3, () => random.pick(FAMILIES)));
    const before = read(whole).series;
    const page = unlessRefused(() => read(mutateBytes(random, whole)));
    const found =
      page && unlessRefused(() => readBatch(pageInput(page.series), (b) => b.counts.series + b.refused.series));
    if (found !== undefined) expect(found).toBe(page?.survey.series);
    expect(Buffer.compare(read(whole).series, before)).toBe(0);
  },
} satisfies FuzzTarget;
