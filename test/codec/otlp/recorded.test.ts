import { expect, test } from "vitest";
import { RECORDED_OTLP, translate } from "../../support/otlp.ts";
import { V1 } from "../../support/remote-write.ts";

const keyOf = (labels) => JSON.stringify(Object.entries(labels).sort());
const rounded = (bound) => Number(Number(bound).toPrecision(12));
const numberOf = (text) => Number(text.replace("Inf", "Infinity"));

/** Each bucket that is not empty, as [lower, upper, count]. */
function bucketsOf({ schema = 0, customValues = [], ...histogram }) {
  const bound = (index) =>
    schema === -53 ? (customValues[index] ?? (index < 0 ? -Infinity : Infinity)) : 2 ** (index / 2 ** schema);
  function side(spans = [], deltas = []) {
    let [index, count, next] = [0, 0n, 0];
    return spans.flatMap(({ offset, length }) => {
      index += offset;
      return Array.from({ length }, () => {
        count += deltas[next++];
        return [bound(index - 1), bound(index++), Number(count)];
      });
    });
  }
  const negative = side(histogram.negativeSpans, histogram.negativeDeltas).map(([low, high, n]) => [-high, -low, n]);
  const zero = [-histogram.zeroThreshold, histogram.zeroThreshold, Number(histogram.zeroCount?.value ?? 0)];
  const all = [...negative.reverse(), zero, ...side(histogram.positiveSpans, histogram.positiveDeltas)];
  return all.filter(([, , count]) => count > 0).map((bucket) => bucket.map(rounded));
}

function stored(series) {
  const points = series.flatMap(({ labels, samples = [], histograms = [], exemplars = [] }) =>
    [
      ...samples.map(({ timestamp, value }) => [timestamp, value]),
      ...histograms.map((one) => [Number(one.timestamp), Number(one.count.value), one.sum ?? 0, bucketsOf(one)]),
      ...exemplars.map((one) => [one.timestamp, one.value, keyOf(one.labels)]),
    ].map((point) => JSON.stringify([keyOf(labels), ...point])),
  );
  return points.sort();
}

function expected({ series, exemplars = [] }) {
  const ms = (seconds) => Math.round(seconds * 1000);
  const points = series.flatMap(({ metric, values = [], histograms = [] }) => [
    ...values.map(([seconds, value]) => [keyOf(metric), ms(seconds), numberOf(value)]),
    ...histograms.map(([seconds, { count, sum, buckets = [] }]) => {
      const filled = buckets.map((bucket) => bucket.slice(1).map(numberOf).map(rounded));
      return [keyOf(metric), ms(seconds), Number(count), Number(sum), filled];
    }),
  ]);
  const examples = exemplars.flatMap(({ seriesLabels, exemplars }) =>
    exemplars.map((one) => [keyOf(seriesLabels), ms(one.timestamp), Number(one.value), keyOf(one.labels)]),
  );
  return [...points, ...examples].map((point) => JSON.stringify(point)).sort();
}

test.each([
  ["protobuf", ({ protobuf }) => Buffer.from(protobuf, "base64")],
  ["JSON", ({ json }) => json],
])("each recorded request in %s becomes what Prometheus 3 stored", (_, requestOf) => {
  expect(RECORDED_OTLP).toHaveLength(145);
  for (const [index, recorded] of RECORDED_OTLP.entries()) {
    const { series, complaint } = translate(requestOf(recorded), { otlp: recorded.otlp });
    expect([index, complaint, stored(series)]).toEqual([index, "", expected(recorded)]);
  }
});

test("the same series reach a destination that takes 1.0", () => {
  for (const recorded of RECORDED_OTLP.filter(({ otlp }) => !otlp.convert_histograms_to_nhcb)) {
    const { series } = translate(Buffer.from(recorded.protobuf, "base64"), { otlp: recorded.otlp, format: V1 });
    expect(stored(series)).toEqual(expected(recorded));
  }
});
