import { expect, test } from "vitest";
import { Random } from "../../scripts/rig/random.ts";
import { V2 } from "../support/remote-write.ts";
import { at, MINUTE, SECOND, START, World } from "./world.ts";

const RULE = { interval: "1m", without: ["pod"], outputs: ["total", "increase"] };

/** The native histogram of these observations, made the plain way. */
function histogramOf(observations, { schema, zeroThreshold = 0, bounds }) {
  const indexOf = (value) =>
    bounds ? bounds.filter((bound) => bound < value).length : Math.ceil(Math.log2(Math.abs(value)) * 2 ** schema);
  const outside = observations.filter((value) => bounds || Math.abs(value) > zeroThreshold);
  const side = (values) => {
    const indexes = [...new Set(values.map(indexOf))].sort((a, b) => a - b);
    const counts = indexes.map((index) => values.filter((value) => indexOf(value) === index).length);
    return {
      spans: indexes.map((index, nth) => ({ offset: nth === 0 ? index : index - indexes[nth - 1] - 1, length: 1 })),
      deltas: counts.map((count, nth) => BigInt(count - (counts[nth - 1] ?? 0))),
    };
  };
  const [positive, negative] = [side(outside.filter((one) => one > 0)), side(outside.filter((one) => one < 0))];
  return {
    count: { case: "countInt", value: BigInt(observations.length) },
    zeroCount: { case: "zeroCountInt", value: BigInt(observations.length - outside.length) },
    sum: observations.reduce((sum, value) => sum + value, 0),
    schema: bounds ? -53 : schema,
    zeroThreshold,
    customValues: bounds ?? [],
    positiveSpans: positive.spans,
    positiveDeltas: positive.deltas,
    negativeSpans: negative.spans,
    negativeDeltas: negative.deltas,
  };
}

/** The same for any layout of spans. */
function contentOf(histogram) {
  const side = (spans = [], deltas = []) => {
    let [index, count] = [0, 0n];
    const indexes = spans.flatMap(({ offset = 0, length }) => {
      index += offset + length;
      return Array.from({ length }, (_, nth) => index - length + nth);
    });
    return indexes.map((one, nth) => {
      count += deltas[nth];
      return [one, count];
    });
  };
  const { count, zeroCount, sum = 0, schema = 0, zeroThreshold = 0, customValues = [] } = histogram;
  const positive = side(histogram.positiveSpans, histogram.positiveDeltas);
  const negative = side(histogram.negativeSpans, histogram.negativeDeltas);
  return { count: count.value, zero: zeroCount.value, sum, schema, zeroThreshold, customValues, positive, negative };
}

const seriesOf = (pod, second, histogram) => ({
  labels: { __name__: "h", pod },
  histograms: [{ ...histogram, timestamp: BigInt(START + second * SECOND) }],
});

const contentsOf = (world, name) => world.outputs()[name].map(([, histogram]) => contentOf(histogram));

test.each([1, 2, 3, 4])(
  "native histograms add up at the coarsest resolution, through restarts (seed %i)",
  async (seed) => {
    const random = new Random(seed);
    const layouts =
      seed % 2 === 0
        ? [{ bounds: [1, 5, 10, 50] }, { bounds: [1, 2, 10, 50, 80] }, { bounds: [1, 10, 50] }]
        : [{ schema: 3 }, { schema: 1, zeroThreshold: 2 }, { schema: 0, zeroThreshold: 2 }];
    const world = new World([RULE]);
    const pods = layouts.map((layout) => ({ layout, seen: [3, 3, 3] }));
    const byMinute = [];
    for (let second = 30; second <= 300; second += 30) {
      for (const [name, pod] of pods.entries()) {
        const observe = () => (random.int(0, 400) / 4 + 0.125) * (pod.layout.bounds ? 1 : random.pick([1, -1]));
        const restarts = second === 150 && name === 0;
        const fresh = second === 30 ? [] : random.list(1, restarts ? 2 : 9, observe);
        pod.seen = [...(restarts ? [] : pod.seen), ...fresh];
        const minute = Math.ceil(second / 60) - 1;
        byMinute[minute] = [...(byMinute[minute] ?? []), ...fresh];
        world.send([seriesOf(String(name), second - 600, histogramOf(pod.seen, pod.layout))], { format: V2 });
      }
      world.start();
    }
    await world.pass(2 * MINUTE);
    const expected = (observations) => contentOf(histogramOf(observations, layouts[2]));
    expect(contentsOf(world, "h:1m_without_pod_increase")).toEqual(byMinute.map(expected));
    expect(contentsOf(world, "h:1m_without_pod_total")).toEqual(
      byMinute.map((_, n) => expected(byMinute.slice(0, n + 1).flat())),
    );
  },
);

test("delta histograms become a cumulative one", async () => {
  const world = new World([]);
  const deltas = [[1.5, 3], [3, 100], []];
  for (const [second, observations] of deltas.entries()) {
    world.send([seriesOf("a", second - 10, histogramOf(observations, { schema: 2 }))], { deltas: true });
  }
  await world.pass(2 * SECOND);
  const cumulative = deltas.map((_, nth) => histogramOf(deltas.slice(0, nth + 1).flat(), { schema: 2 }));
  expect(contentsOf(world, 'h{pod="a"}')).toEqual(cumulative.map(contentOf));
});

test("histograms that a rule cannot add up are counted", async () => {
  const world = new World([RULE, { ...RULE, outputs: ["max"] }]);
  const histogram = histogramOf([1], { schema: 0 });
  world.send([seriesOf("a", 0, histogram), seriesOf("b", 0, { ...histogram, resetHint: 3 })]);
  expect(world.report().rules.map(({ counts }) => counts.unsupported)).toEqual([1, 2]);
});

test("a classic histogram keeps its buckets apart", async () => {
  const world = new World([{ ...RULE, outputs: ["total"] }]);
  const bucket = (pod, le, count) => at("h_bucket", { pod, le }, [-20, 0], [-10, count]);
  world.send([bucket("a", "1", 1), bucket("a", "+Inf", 3), bucket("b", "1", 2), bucket("b", "+Inf", 2)]);
  await world.pass(2 * MINUTE);
  expect(world.outputs()).toEqual({
    'h_bucket:1m_without_pod_total{le="1"}': [[0, 3]],
    'h_bucket:1m_without_pod_total{le="+Inf"}': [[0, 5]],
  });
});
