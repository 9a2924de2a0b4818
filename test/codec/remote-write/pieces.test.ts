import { describe, expect, it } from "vitest";
import { Random } from "../../../scripts/rig/random.ts";
import { readPayload } from "../../../src/codec/batch/read.ts";
import { dropOlderThan } from "../../../src/codec/remote-write/drop-older.ts";
import { emptyPayload } from "../../../src/codec/remote-write/empty.ts";
import { halvePayload } from "../../../src/codec/remote-write/halve.ts";
import { mergePayloads } from "../../../src/codec/remote-write/merge.ts";
import { partitionSeries, seriesKeysOf } from "../../../src/codec/remote-write/series-keys.ts";
import { splitPayload } from "../../../src/codec/remote-write/split.ts";
import { stripPayload } from "../../../src/codec/remote-write/strip.ts";
import { decodedLength } from "../../../src/codec/snappy/block.ts";
import { randomSeries } from "../../support/random-series.ts";
import { decodeWrite, FORMATS, V1, V2, writePayload } from "../../support/remote-write.ts";

const keysOf = (labels) => seriesKeysOf(writePayload(V1, [{ labels, samples: [{ value: 1, timestamp: 1 }] }]))[0];
const keyOf = (__name__) => keysOf({ __name__ }).name;
const partitionByName = (payload, names) => {
  const keys = [...names].map(keyOf);
  return partitionSeries(payload, ({ name }) => keys.includes(name));
};
const at = (...times) => times.map((timestamp) => ({ value: timestamp, timestamp }));
const up = (samples, rest = {}) => ({ labels: { __name__: "up" }, samples, ...rest });
const entry = (family) => ({ family, type: 1, help: "Help.", unit: "" });

/** Also checks what the payload says of itself. */
function contentOf(payload) {
  const content = decodeWrite(payload.format, payload.bytes);
  const { units, newestMs } = writePayload(payload.format, content.series);
  expect([payload.units, payload.newestMs, payload.decodedBytes]).toEqual([
    units,
    newestMs,
    decodedLength(payload.bytes),
  ]);
  return content;
}

describe.each(FORMATS)("payloads of %s", (format) => {
  const someSeries = (seed, least) => {
    const random = new Random(seed);
    return random.list(least, 40, () => randomSeries(random, format));
  };
  const SEEDS = Array.from({ length: 20 }, (_, seed) => seed);

  it("merge in order", () => {
    const parts = SEEDS.map((seed) => someSeries(seed, 1));
    expect(contentOf(mergePayloads(parts.map((series) => writePayload(format, series)))).series).toEqual(parts.flat());
  });

  it.each([1, 3, 4096])("split into %i shards by the hash of each series, in order", (shards) => {
    const series = SEEDS.flatMap((seed) => someSeries(seed, 1));
    const payload = writePayload(format, series);
    const hashes = readPayload(payload, (batch) => batch.seriesHashes());
    const parts = splitPayload(payload, shards).map((part) => (part ? contentOf(part).series : []));
    expect(parts).toEqual(
      Array.from({ length: shards }, (_, shard) => series.filter((_, i) => hashes[2 * i] % shards === shard)),
    );
  });

  it("halve by series, the same way every time", () => {
    for (const seed of SEEDS) {
      const series = someSeries(seed, 2);
      const halves = halvePayload(writePayload(format, series));
      expect(halves.flatMap((half) => contentOf(half).series)).toEqual(series);
      expect(halvePayload(writePayload(format, series))).toEqual(halves);
    }
  });

  it("halve a lone series by its points, down to one", () => {
    const rest = format === V2 ? { metadata: { type: 2, help: "Help.", unit: "" } } : {};
    const halves = halvePayload(writePayload(format, [up(at(1, 2, 3), rest)]));
    expect(halves.map((half) => contentOf(half).series)).toEqual([[up(at(1), rest)], [up(at(2, 3), rest)]]);
    expect(halvePayload(halves[0])).toBeUndefined();
  });

  it("list their metric names in the order of first appearance, and part by them", () => {
    const names = new Set(["metric_1", "metric_4", "absent"]);
    for (const seed of SEEDS) {
      const series = someSeries(seed, 1);
      const payload = writePayload(format, series);
      expect(seriesKeysOf(payload).map(({ name }) => name)).toEqual(series.map(({ labels }) => keyOf(labels.__name__)));
      expect(partitionByName(payload, names).map((part) => (part ? contentOf(part).series : []))).toEqual(
        [true, false].map((wanted) => series.filter(({ labels }) => names.has(labels.__name__) === wanted)),
      );
    }
    const payload = writePayload(format, [up(at(1))]);
    expect(partitionByName(payload, names)).toEqual([undefined, payload]);
    expect(partitionByName(payload, new Set(["up"]))).toEqual([payload, undefined]);
  });

  it("can be empty", () => {
    expect(emptyPayload(format)).toEqual(writePayload(format, []));
    expect(seriesKeysOf(emptyPayload(format))).toEqual([]);
  });

  it("lose their exemplars or their native histograms, and nothing else", () => {
    const exemplars = [{ labels: { id: "1" }, value: 1, timestamp: 1 }];
    const histograms = [{ timestamp: 19n }, { timestamp: 21n }];
    const payload = writePayload(format, [
      up(at(1), { exemplars }),
      up(undefined, { histograms, exemplars }),
      up(at(2), { histograms }),
    ]);
    const strip = (kinds) => {
      const stripped = stripPayload(payload, kinds);
      return [contentOf(stripped.payload).series, stripped.dropped, stripped.droppedExemplars];
    };
    expect(strip({ exemplars: true })).toEqual([
      [up(at(1)), up(undefined, { histograms }), up(at(2), { histograms })],
      0,
      2,
    ]);
    expect(strip({ histograms: true })).toEqual([[up(at(1), { exemplars }), up(at(2))], 4, 1]);
    const plain = writePayload(format, [up(at(1))]);
    expect(stripPayload(plain, { exemplars: true, histograms: true }).payload).toBe(plain);
    expect(stripPayload(writePayload(format, [up([], { histograms })]), { histograms: true }).payload).toBeUndefined();
  });

  it("lose what is older than a cutoff, and nothing else", () => {
    const exemplars = at(5, 25).map((point) => ({ ...point, labels: { id: "1" } }));
    const histograms = [{ timestamp: 19n }, { timestamp: 21n }];
    const payload = writePayload(format, [
      up(at(1, 2)),
      up(at(10, 20, 30), { exemplars }),
      up(undefined, { histograms }),
      up(at(40)),
    ]);
    const result = dropOlderThan(payload, 20);
    expect(result.dropped).toBe(4);
    expect(contentOf(result.payload).series).toEqual([
      up(at(20, 30), { exemplars: exemplars.slice(1) }),
      up(undefined, { histograms: histograms.slice(1) }),
      up(at(40)),
    ]);
    expect(dropOlderThan(payload, 1).payload).toBe(payload);
    expect(dropOlderThan(payload, 41)).toEqual({ payload: undefined, dropped: 8 });
  });
});

describe("1.0 metadata", () => {
  const metadata = ["a", "b", "c"].map(entry);
  const payload = writePayload(V1, [up(at(1))], metadata);

  it("goes to the first shard alone", () => {
    expect(splitPayload(payload, 8).map((part) => (part ? contentOf(part).metadata.length : 0))).toEqual([
      3, 0, 0, 0, 0, 0, 0, 0,
    ]);
  });

  it("stays with the rest when a payload is parted by name", () => {
    expect(partitionByName(payload, new Set(["up", "a"])).map(contentOf)).toEqual([
      { series: [up(at(1))], metadata: [] },
      { series: [], metadata },
    ]);
  });

  it("is shared between halves", () => {
    expect(halvePayload(payload).map((half) => contentOf(half).metadata)).toEqual([
      metadata.slice(0, 1),
      metadata.slice(1),
    ]);
  });

  it("outlives samples that are too old, and merges with series", () => {
    const alone = dropOlderThan(payload, 2).payload;
    expect(contentOf(alone)).toEqual({ series: [], metadata });
    expect(contentOf(mergePayloads([alone, writePayload(V1, [up(at(3))])]))).toEqual({ series: [up(at(3))], metadata });
  });
});

it("gives a series the keys that stored positions name", () => {
  expect(keysOf({ __name__: "up", job: "node" })).toMatchInlineSnapshot(`
    {
      "name": 1128482915,
      "series": 902973648515461,
    }
  `);
});
