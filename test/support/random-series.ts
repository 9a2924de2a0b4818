import type { Random } from "../../scripts/rig/random.ts";
import type { MetricsFormat } from "../../src/model/payload.ts";
import type { Labels } from "../../src/model/series.ts";
import { type PlainHistogram, type PlainSample, type PlainSeries, STALE, V2 } from "./remote-write.ts";

const NAMES = ["job", "instance", "le", "A", "a", "a_long_label_name_that_shares_a_prefix", "service.name", "地域"];
const VALUES = [0, -0, 1, -1.5, 1e300, 5e-324, Number.POSITIVE_INFINITY, Number.NaN, STALE] as const;

/** Lengths cluster where the kernel changes its path: at a SIMD step, and where a length takes another byte. */
function text(random: Random): string {
  const length = random.chance(0.9) ? random.int(1, 34) : random.pick([110, 119, 127, 128, 300]) + random.int(0, 4);
  return random.text(length, random.chance(0.9) ? "ab_" : 'aé東🔥\n"');
}

function time(random: Random): number {
  return random.chance(0.8) ? 1_750_000_000_000 + random.int(0, 1000) : random.pick([0, 1, -1, 127, 128, 2 ** 53 - 1]);
}

function labels(random: Random, least: number): Labels {
  const name = () => random.pick(NAMES) + (random.chance(0.3) ? text(random) : "");
  return Object.fromEntries(random.list(least, 6, () => [name(), random.chance(0.5) ? "same" : text(random)]));
}

export function sortedLabels(unsorted: Labels): Labels {
  return Object.fromEntries(
    Object.entries(unsorted).sort(([a], [b]) => Buffer.compare(Buffer.from(a), Buffer.from(b))),
  );
}

function histogram(random: Random): PlainHistogram {
  const length = random.int(1, 70);
  const counts = random.list(length, length, () => BigInt(random.int(0, 300)));
  const buckets = random.chance(0.5)
    ? {
        count: { case: "countInt", value: counts.reduce((sum, count) => sum + count) } as const,
        positiveDeltas: counts.map((count, at) => count - (counts[at - 1] ?? 0n)),
      }
    : {
        count: { case: "countFloat", value: 9.5 } as const,
        positiveCounts: random.list(length, length, () => random.next()),
      };
  const positiveSpans = [{ offset: random.int(-9, 9), length }];
  return { ...buckets, positiveSpans, sum: 1.5, schema: random.pick([-4, 3, 8]), timestamp: BigInt(time(random) || 1) };
}

/** A valid series with sorted labels and at least one point, as `decodeWrite` would give it. */
export function randomSeries(random: Random, format: MetricsFormat): PlainSeries & { labels: Labels } {
  const start = () => (format === V2 && random.chance(0.1) ? { startTimestamp: 1_700_000_000_000 } : {});
  const sample = (): PlainSample => ({ value: random.pick(VALUES), timestamp: time(random), ...start() });
  const exemplar = () => ({ labels: labels(random, 0), value: random.next(), timestamp: time(random) });
  const name = `metric_${random.int(0, 5)}`;
  return {
    labels: sortedLabels({ ...labels(random, 0), __name__: name }),
    ...(random.chance(0.85)
      ? { samples: random.list(1, 3, sample) }
      : { histograms: random.list(1, 2, () => histogram(random)) }),
    ...(random.chance(0.15) && { exemplars: random.list(1, 3, exemplar) }),
    ...(format === V2 && random.chance(0.5) && { metadata: { type: 2, help: `About ${name}.`, unit: "" } }),
  };
}
