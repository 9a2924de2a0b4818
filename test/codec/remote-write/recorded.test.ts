import { readFileSync } from "node:fs";
import snappy from "snappyjs";
import { describe, expect, it } from "vitest";
import { readBatch } from "../../../src/codec/batch/read.ts";
import { decompressZstd, isZstd } from "../../../src/codec/zstd.ts";
import { LIMITS } from "../../../src/model/limits.ts";
import { decodeWrite, encodeWrite, V1, V2 } from "../../support/remote-write.ts";

const file = (name) => readFileSync(`test/fixtures/recorded/remote-write/${name}`);
const NAMES = { [V1]: "every-kind.v1", [V2]: "every-kind.v2" };
const body = (format) => file(`${NAMES[format]}.snappy`);
const read = (format, use) => readBatch({ format, bytes: body(format), compressed: true }, use);

/** Setting and removing a label makes the kernel write every series anew. */
function rewritten(from, to) {
  const { payloads, lost } = read(from, (batch) => batch.withLabels({ x: "1" }).withLabels({ x: "" }).encode(to));
  return { ...decodeWrite(to, payloads[0].bytes), message: Buffer.from(snappy.uncompress(payloads[0].bytes)), lost };
}

/** The 2.0 recording, with the exemplars that it has in series of their own joined to their samples. */
function joinedV2() {
  const recorded = decodeWrite(V2, body(V2)).series;
  const expected = recorded.filter(({ samples, histograms }) => samples || histograms);
  for (const { labels, exemplars } of recorded.filter((one) => !expected.includes(one))) {
    expected.find((one) => one.labels.__name__ === labels.__name__).exemplars.push(...exemplars);
  }
  return expected;
}

const omit = (value, keys) => {
  if (Array.isArray(value)) return value.map((item) => omit(item, keys));
  if (typeof value !== "object") return value;
  return Object.fromEntries(
    Object.entries(value).flatMap(([key, item]) => (keys.includes(key) ? [] : [[key, omit(item, keys)]])),
  );
};

describe.each([V1, V2])("Prometheus's every-kind request in %s", (format) => {
  const json = JSON.parse(file(`${NAMES[format]}.json`).toString());

  it("is read as Prometheus reads it", () => {
    read(format, (batch) => {
      expect(batch.counts).toMatchObject({ series: 19, samples: 18, histograms: 4, exemplars: 4 });
      expect(json.timeseries.map((_, index) => batch.labelsOf(index))).toEqual(
        json.timeseries.map(({ labels }) => Object.fromEntries(labels.map(({ name, value }) => [name, value]))),
      );
    });
  });

  it("goes on as the bytes that came in, once no exemplar needs joining", () => {
    const bytes = format === V1 ? body(V1) : encodeWrite(V2, joinedV2());
    const { payloads, lost } = readBatch({ format, bytes, compressed: true }, (batch) => batch.encode(format));
    expect(payloads).toEqual([
      { format, bytes, decodedBytes: snappy.uncompress(bytes).length, units: 22, newestMs: 1_750_000_045_000 },
    ]);
    expect(payloads[0].bytes).toBe(bytes);
    expect(lost).toEqual({});
  });

  it("says the same when it is written anew", () => {
    const expected = format === V1 ? decodeWrite(V1, body(V1)) : { series: joinedV2() };
    expect(rewritten(format, format)).toMatchObject({ ...expected, lost: {} });
  });

  it.each([V1, V2])("keeps the bits of every sample in %s", (to) => {
    const { message } = rewritten(format, to);
    const values = json.timeseries.flatMap(({ samples = [] }) =>
      samples.map(({ value }) => BigInt(`0x${value.bits.replace("0x", "")}`)),
    );
    expect(values).toContain(0x7ff0000000000002n);
    for (const bits of values.filter(Boolean)) {
      expect(message.includes(Buffer.from([0x09, ...new Uint8Array(BigUint64Array.of(bits).buffer)]))).toBe(true);
    }
  });
});

describe("translating the every-kind request", () => {
  it("joins the lone exemplars of 2.0 where nothing else changes", () => {
    const { payloads, lost } = read(V2, (batch) => batch.encode(V2));
    expect([decodeWrite(V2, payloads[0].bytes).series, lost]).toEqual([joinedV2(), {}]);
  });

  it("makes of 1.0 what Prometheus sends as 2.0, but for start timestamps and with lone exemplars joined", () => {
    const ignored = ["startTimestamp", "metadata"];
    const expected = joinedV2();
    const { series, lost } = rewritten(V1, V2);
    expect(omit(series, ignored)).toEqual(omit(expected, ignored));
    for (const [index, { metadata }] of expected.entries())
      if (metadata) expect(series[index].metadata).toEqual(metadata);
    expect(lost).toEqual({});
  });

  it("makes of 2.0 what Prometheus sends as 1.0, but with classic series for custom buckets", () => {
    const expected = decodeWrite(V1, body(V1));
    const others = (series) => series.filter(({ labels }) => !labels.__name__.startsWith("kiln_door_open_seconds"));
    const { series, metadata, lost } = rewritten(V2, V1);
    expect(others(series)).toEqual(others(expected.series));
    expect(metadata).toEqual(expected.metadata);
    expect(lost).toEqual({ start_timestamp: 2, custom_bucket_histogram: 1 });
  });
});

it("reads every request of vmagent, in zstd and in Snappy", () => {
  const bodies = JSON.parse(file("vmagent.json").toString()).map(({ request }) =>
    Buffer.from(request.bodyBase64, "base64"),
  );
  expect(bodies.some(isZstd) && !bodies.every(isZstd)).toBe(true);
  for (const bytes of bodies) {
    const message = isZstd(bytes) ? decompressZstd(bytes, LIMITS.decodedBytes) : snappy.uncompress(bytes);
    const expected = decodeWrite(V1, snappy.compress(message));
    const { payloads } = readBatch({ format: V1, bytes: message, compressed: false }, (batch) => batch.encode(V1));
    expect(expected.series.length + expected.metadata.length).toBeGreaterThan(0);
    expect(decodeWrite(V1, payloads[0].bytes)).toEqual(expected);
  }
});
