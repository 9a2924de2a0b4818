import { expect, it } from "vitest";
import { Random } from "../../../scripts/rig/random.ts";
import { findCollisions } from "../../../src/codec/batch/collisions.ts";
import { escapeNames } from "../../../src/codec/batch/escape.ts";
import { readPayload } from "../../../src/codec/batch/read.ts";
import { randomSeries, sortedLabels } from "../../support/random-series.ts";
import { decodeWrite, FORMATS, writePayload } from "../../support/remote-write.ts";

const seriesOf = (batch) => decodeWrite(batch.format, batch.encode(batch.format).payloads[0].bytes).series;

it.each(FORMATS)("keeps, of %s series that lose a label, all repeats of the lowest", (format) => {
  for (let seed = 1; seed <= 50; seed++) {
    const random = new Random(seed);
    const series = random.list(2, seed === 1 ? 3000 : 30, () => ({
      labels: { __name__: `m${random.int(0, seed === 1 ? 999 : 9)}`, pod: `p${random.int(0, 2)}` },
      samples: [{ value: random.next(), timestamp: 1 }],
    }));
    const mask = Uint8Array.from(series, (_, index) => Number(index === 0 || random.chance(0.8)));
    const passed = series.filter((_, index) => mask[index]);
    const isLowest = ({ labels }) =>
      !passed.some((one) => one.labels.__name__ === labels.__name__ && one.labels.pod < labels.pod);
    const sent = readPayload(writePayload(format, series), (before) => {
      const after = before.keep(mask).withLabels({ pod: "" });
      return seriesOf(findCollisions(before, after)?.kept ?? after);
    });
    expect(
      sent.map(({ samples }) => samples),
      `seed ${seed}`,
    ).toEqual(passed.filter(isLowest).map(({ samples }) => samples));
  }
});

it.each(FORMATS)("escapes the names of any %s series, and nothing else", (format) => {
  const random = new Random(7);
  const series = random.list(500, 500, () => randomSeries(random, format));
  const escaped = (labels) => {
    const result = {};
    for (const [name, value] of Object.entries(labels)) {
      const plain = name.replace(/^\d|\W/gu, "_");
      result[plain] = plain in result ? `${result[plain]};${value}` : value;
    }
    return sortedLabels(result);
  };
  const sent = readPayload(writePayload(format, series), (batch) => seriesOf(escapeNames(batch)));
  expect(sent).toEqual(series.map((one) => ({ ...one, labels: escaped(one.labels) })));
});
