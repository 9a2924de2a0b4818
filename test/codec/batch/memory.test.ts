import { describe, expect, it } from "vitest";
import { buildWorkload } from "../../../scripts/bench/workload.ts";
import { readBatch, readPayload } from "../../../src/codec/batch/read.ts";
import { kernelBytes } from "../../../src/codec/kernel/memory.ts";
import { halvePayload } from "../../../src/codec/remote-write/halve.ts";
import { splitPayload } from "../../../src/codec/remote-write/split.ts";
import { translatePayload } from "../../../src/codec/remote-write/translate.ts";
import { compress, decompress } from "../../../src/codec/snappy/block.ts";
import { LIMITS, MiB } from "../../../src/model/limits.ts";
import { FORMATS, V1, V2 } from "../../support/remote-write.ts";
import { field, join, label, SAMPLE, symbols, varint } from "./wire.ts";

const repeated = (part, times = Math.floor(LIMITS.decodedBytes / part.length)) =>
  Buffer.alloc(times * part.length, part);
const unitsIn = (payloads) => payloads.reduce((sum, payload) => sum + (payload?.units ?? 0), 0);

function distinctSeries(count, padding) {
  const one = Buffer.from(field(1, label("__name__", "m"), label("id", `0000000${"p".repeat(padding)}`), SAMPLE));
  const message = repeated(one, count);
  const offset = one.indexOf("0000000");
  for (let i = 0; i < count; i++) message.write(String(i), i * one.length + offset);
  return message;
}

const LARGEST = {
  "a cluster's series": () => repeated(Buffer.from(decompress(buildWorkload({ series: 2000, requests: 1 })[0].body))),
  "the most series, each with a value of its own": () => distinctSeries(LIMITS.seriesPerRequest, 36),
  "one series of samples": () => field(1, label("__name__", "m"), repeated(SAMPLE, 1_100_000)),
  "one huge label": () => field(1, label("__name__", "m".repeat(LIMITS.decodedBytes - 1000)), SAMPLE),
};

describe("the kernel's memory", () => {
  it.each(Object.keys(LARGEST))(
    "suffices for the largest request of %s, and for all that delivery does to it",
    (name) => {
      const message = LARGEST[name]();
      expect(message.length).toBeGreaterThan(0.9 * LIMITS.decodedBytes);
      for (const format of FORMATS) {
        const { units, payloads } = readBatch({ format: V1, bytes: compress(message), compressed: true }, (batch) => ({
          units: batch.units,
          ...batch.withLabels({ site: "plant-7" }).encode(format),
        }));
        expect(unitsIn(payloads)).toBe(units);
        for (const payload of payloads) {
          expect(readBatch({ ...payload, compressed: true }, (batch) => batch.units)).toBe(payload.units);
          expect(unitsIn(splitPayload(payload, 4))).toBe(payload.units);
          expect(unitsIn(halvePayload(payload) ?? [payload])).toBe(payload.units);
          expect(unitsIn(translatePayload(payload, V1).payloads)).toBe(payload.units);
        }
      }
      expect(kernelBytes().length).toBeLessThanOrEqual(LIMITS.kernelBytes);
    },
  );

  it.each(FORMATS)("refuses what labels blow up past the limit as %s, and works afterwards", (format) => {
    const input = { format: V1, bytes: distinctSeries(1000, 0), compressed: false } as const;
    expect(() => readBatch(input, (batch) => batch.withLabels({ a: "a".repeat(MiB) }).encode(format))).toThrow(
      "over the limit of 64 MiB",
    );
    expect(unitsIn(readBatch(input, (batch) => batch.encode(format)).payloads)).toBe(1000);
  });

  it("refuses a request whose index would pass the ceiling", () => {
    const names = Array.from({ length: 200 }, (_, i) => label(`a${i + 100}`, "v"));
    const bytes = compress(repeated(Buffer.from(field(1, label("__name__", "m"), ...names))));
    const fourCopies = (batch) => ["b", "c", "d", "e"].reduce((last, name) => last.withLabels({ [name]: "v" }), batch);
    expect(() => readBatch({ format: V1, bytes, compressed: true }, fourCopies)).toThrow(
      expect.objectContaining({ status: 413 }),
    );
    expect(kernelBytes().length).toBeLessThanOrEqual(LIMITS.kernelBytes);
  });

  it.each(FORMATS)("bounds the work on huge help texts that series take turns to name, as %s", (format) => {
    const names = Array.from({ length: 100 }, (_, i) => `m${i}`);
    const series = names.map((_, i) => field(5, field(1, [1, 4 + i]), SAMPLE, field(5, varint(3, 2 + (i % 2)))));
    const bytes = compress(join(symbols("", "__name__", "a".repeat(MiB), "b".repeat(MiB), ...names), ...series));
    expect(() => readPayload({ format: V2, bytes }, (batch) => batch.withLabels({ a: "b" }).encode(format))).toThrow(
      "64 MiB",
    );
  });
});
