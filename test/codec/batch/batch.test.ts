import snappy from "snappyjs";
import { describe, expect, it } from "vitest";
import { Random } from "../../../scripts/rig/random.ts";
import { readBatch } from "../../../src/codec/batch/read.ts";
import { inKernelScope } from "../../../src/codec/kernel/memory.ts";
import { soilKernel } from "../../support/kernel-memory.ts";
import { randomSeries, sortedLabels } from "../../support/random-series.ts";
import { decodeWrite, encodeWrite, FORMATS, V1 } from "../../support/remote-write.ts";

const HASH = [861142777, 4019171717];
const samples = [{ value: 1, timestamp: 1000 }];

describe.each(FORMATS)("a batch of %s", (format) => {
  const read = (series, use) => readBatch({ format, bytes: encodeWrite(format, series), compressed: true }, use);
  const sent = (batch) => batch.encode(format).payloads.flatMap(({ bytes }) => decodeWrite(format, bytes).series);

  it("keeps and relabels any series as the reference would", () => {
    for (let seed = 1; seed <= 150; seed++) {
      const random = new Random(seed);
      const series = random.list(1, 20, () => randomSeries(random, format));
      const mask = Uint8Array.from(series, () => Number(random.chance(0.7)));
      const forced = { zone: "z".repeat(random.int(1, 200)), job: random.pick(["", "same"]), A: "first" };
      const expected = series
        .filter((_, index) => mask[index])
        .map((one) => {
          const pairs = Object.entries({ ...one.labels, ...forced }).filter(([, value]) => value);
          return { ...one, labels: sortedLabels(Object.fromEntries(pairs)) };
        });
      const actual = read(series, (batch) => sent(batch.keep(mask).withLabels(forced)));
      expect(actual, `seed ${seed}`).toEqual(expected);
      expect(actual.map(({ labels }) => Object.keys(labels))).toEqual(
        expected.map(({ labels }) => Object.keys(labels)),
      );
    }
  });

  it("is the same batch when nothing changes", () => {
    read([{ labels: { __name__: "up", job: "a" }, samples }], (batch) => {
      expect(batch.withLabels({ job: "a", absent: "", __name__: "" })).toBe(batch);
      expect(batch.keep(Uint8Array.of(1))).toBe(batch);
    });
  });

  it("sends on nothing of a label or a series that was removed", () => {
    const series = [
      { labels: { __name__: "up", user: "secret-1" }, samples },
      { labels: { __name__: "secret-2" }, samples },
    ];
    const { payloads } = read(series, (batch) =>
      batch.keep(Uint8Array.of(1, 0)).withLabels({ user: "" }).encode(format),
    );
    expect(Buffer.from(snappy.uncompress(payloads[0].bytes)).includes("secret")).toBe(false);
  });

  it("gives each series' value of a label, also after the scope of an earlier question has ended", () => {
    const values = ["a", "a", "", "é", "a"];
    read(
      values.map((job) => ({ labels: { __name__: "up", job }, samples })),
      (batch) => {
        inKernelScope(() => batch.labelValue(1, "job"));
        soilKernel(0xff);
        expect(values.map((_, series) => batch.labelValue(series, "job"))).toEqual(values);
        expect(() => batch.labelValue(5, "job")).toThrow(RangeError);
      },
    );
  });

  it("hashes a series to a value that is fixed for ever, whatever the order of its labels", () => {
    const series = [
      { labels: { __name__: "up", job: "node" } },
      { labels: { job: "node", __name__: "up", empty: "" } },
    ];
    expect([...read(series, (batch) => batch.seriesHashes())]).toEqual([HASH, HASH].flat());
  });
});

it("hashes similar series apart, and spreads them evenly", () => {
  const series = Array.from({ length: 16_000 }, (_, i) => ({
    labels: { __name__: "m", a: `${i % 127}`, b: `${Math.floor(i / 127)}` },
  }));
  const hashes = readBatch({ format: V1, bytes: encodeWrite(V1, series), compressed: true }, (batch) =>
    batch.seriesHashes(),
  );
  expect(new Set(new BigUint64Array(hashes.buffer)).size).toBe(series.length);
  for (let shard = 0; shard < 16; shard++) {
    expect(Math.abs(hashes.filter((word) => word % 16 === shard).length - 2000)).toBeLessThan(200);
  }
});
