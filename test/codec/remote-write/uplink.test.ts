import { describe, expect, test } from "vitest";
import { Random } from "../../../scripts/rig/random.ts";
import { gatherSeries } from "../../../src/codec/remote-write/gather.ts";
import { mergePayloads } from "../../../src/codec/remote-write/merge.ts";
import { routePayload } from "../../../src/codec/remote-write/route.ts";
import { compress, decompress } from "../../../src/codec/snappy/block.ts";
import { randomSeries } from "../../support/random-series.ts";
import { decodeWrite, FORMATS, V1, writePayload } from "../../support/remote-write.ts";

const seriesOf = (labels, timestamp = 1) => ({ labels, samples: [{ value: 1, timestamp }] });
const MANY = Array.from({ length: 3000 }, (_, index) =>
  seriesOf({ __name__: "up", cluster: `c${index % 30}`, pod: `p${index}` }),
);

/** Each series' backend, in the order of the series. */
function placesOf(series, backends, { by = undefined, format = V1 } = {}) {
  const stamped = series.map(({ labels }, index) => seriesOf(labels, index));
  const places = [];
  for (const [index, part] of routePayload(writePayload(format, stamped), { backends, by }).entries()) {
    for (const { samples } of part ? decodeWrite(format, part.bytes).series : [])
      places[samples[0].timestamp] = backends[index];
  }
  return places;
}

describe("dividing among backends", () => {
  test("is even, and a third backend takes a third of the series and moves no other", () => {
    const [two, three] = [placesOf(MANY, ["a", "c"]), placesOf(MANY, ["a", "b", "c"])];
    for (const name of "abc")
      expect(three.filter((place) => place === name).length / MANY.length).toBeCloseTo(1 / 3, 1);
    expect(three.every((place, index) => place === "b" || place === two[index])).toBe(true);
  });

  test.each(FORMATS)("is the same in every release, for %s", (format) => {
    const some = MANY.slice(0, 24);
    expect(placesOf(some, ["a", "b", "c"], { format }).join("")).toBe("bcbabbbcacacbcbcbccaacab");
    expect(placesOf(some, ["a", "b", "c"], { format, by: ["cluster"] }).join("")).toBe("bbbcbbbaaaabbccaabaaaaaa");
  });

  test.each(["le", "quantile", "__replica__", "prometheus_replica", "replica"])("takes no notice of %s", (name) => {
    const some = MANY.slice(0, 50);
    const marked = some.map(({ labels }, index) => seriesOf({ ...labels, [name]: String(index) }));
    expect(placesOf(marked, ["a", "b", "c"])).toEqual(placesOf(some, ["a", "b", "c"]));
  });

  test("keeps together the series that agree in shard_by", () => {
    const places = placesOf(MANY, ["a", "b", "c"], { by: ["absent", "cluster"] });
    expect(new Set(places).size).toBe(3);
    expect(new Set(places.map((place, index) => place + MANY[index].labels.cluster)).size).toBe(30);
  });

  test("gives every backend the metadata of 1.0", () => {
    const metadata = [{ family: "up", type: 2, help: "Up.", unit: "" }];
    const parts = routePayload(writePayload(V1, MANY.slice(0, 1), metadata), { backends: ["a", "b"] });
    expect(parts.map(({ bytes }) => decodeWrite(V1, bytes).metadata)).toEqual([metadata, metadata]);
    expect(parts.map(({ units }) => units).sort()).toEqual([0, 1]);
  });
});

describe.each(FORMATS)("gathering %s", (format) => {
  function gather(requests) {
    const { bytes } = mergePayloads(requests.map((series) => writePayload(format, series)));
    return [bytes, compress(gatherSeries(decompress(bytes), format))].map((body) => decodeWrite(format, body).series);
  }

  test("joins a series' samples while their times rise", () => {
    const scrape = (time) => MANY.slice(0, 2).map(({ labels }) => seriesOf(labels, time));
    const [, gathered] = gather([1, 2, 3, 3, 4].map(scrape));
    const times = gathered.map(({ samples }) => samples.map(({ timestamp }) => timestamp).join(""));
    expect(times).toEqual(["123", "123", "34", "34"]);
  });

  test("keeps every point of every series, in order and with its metadata", () => {
    const pointsOf = (series) =>
      series
        .flatMap(({ labels, metadata, samples = [], histograms = [], exemplars = [] }) =>
          [...samples, ...histograms, ...exemplars].map((point) => ({ key: JSON.stringify(labels), metadata, point })),
        )
        .sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key));
    let saved = 0;
    for (let seed = 0; seed < 60; seed++) {
      const random = new Random(seed);
      const known = random.list(1, 4, () => randomSeries(random, format).labels);
      const request = () => random.list(1, 5, () => ({ ...randomSeries(random, format), labels: random.pick(known) }));
      const [merged, gathered] = gather(random.list(2, 4, request));
      expect(pointsOf(gathered)).toEqual(pointsOf(merged));
      saved += merged.length - gathered.length;
    }
    expect(saved).toBeGreaterThan(5);
  });
});
