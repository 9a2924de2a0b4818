import { deepStrictEqual, strictEqual } from "node:assert";
import { readFileSync } from "node:fs";
import snappy from "snappyjs";
import { mutateBytes, type Random } from "../../../scripts/rig/random.ts";
import { readBatch, readPayload } from "../../../src/codec/batch/read.ts";
import { dropOlderThan } from "../../../src/codec/remote-write/drop-older.ts";
import { halvePayload } from "../../../src/codec/remote-write/halve.ts";
import type { MetricsFormat, MetricsPayload } from "../../../src/model/payload.ts";
import { randomSeries } from "../../support/random-series.ts";
import { decodeWrite, encodeMessage, FORMATS, V1 } from "../../support/remote-write.ts";
import type { FuzzTarget } from "../target.ts";
import { whateverCameBefore } from "../whatever-came-before.ts";

const RECORDED = ["v1", "v2"].map((version) =>
  snappy.uncompress(readFileSync(`test/fixtures/recorded/remote-write/every-kind.${version}.snappy`)),
);

function seedMessage(random: Random, format: MetricsFormat): Uint8Array {
  if (random.chance(0.5)) return random.pick(RECORDED);
  return encodeMessage(
    format,
    random.list(1, 4, () => randomSeries(random, format)),
  );
}

/** Changing a byte in place keeps the outer lengths right, and so reaches the inner messages. */
function damage(random: Random, message: Uint8Array): Uint8Array {
  if (random.chance(0.3)) return mutateBytes(random, message);
  const damaged = Uint8Array.from(message);
  for (let faults = random.int(1, 2); faults > 0; faults--) {
    const at = random.int(0, damaged.length - 1);
    damaged[at] = random.chance(0.7) ? (damaged[at] ?? 0) ^ (1 << random.int(0, 7)) : random.int(0, 40);
  }
  return damaged;
}

/** Whatever the relay writes, it and the reference must read alike, and the relay must find nothing to repair. */
function checkWritten(payload: MetricsPayload): void {
  const { series } = decodeWrite(payload.format, payload.bytes);
  readPayload(payload, (batch) => {
    strictEqual(batch.encode(payload.format).payloads[0]?.bytes, payload.bytes);
    strictEqual(batch.units, payload.units);
    strictEqual(
      series.flatMap(({ samples = [], histograms = [] }) => [...samples, ...histograms]).length,
      payload.units,
    );
    deepStrictEqual(
      series.map((_, index) => batch.labelsOf(index)),
      series.map(({ labels }) => labels),
    );
  });
}

export default {
  quickRuns: 500,
  run(random) {
    const format = random.pick(FORMATS);
    const bytes = snappy.compress(damage(random, seedMessage(random, format)));
    const written = whateverCameBefore(() =>
      readBatch({ format, bytes, compressed: true }, (batch) =>
        [batch, batch.withLabels({ site: "a" })].flatMap((one) => FORMATS.flatMap((to) => one.encode(to).payloads)),
      ),
    );
    for (const payload of written ?? []) checkWritten(payload);
    const payload = written?.find((one) => one.format === format) ?? written?.find((one) => one.format === V1);
    if (!payload) return;
    for (const half of halvePayload(payload) ?? []) checkWritten(half);
    const recent = dropOlderThan(payload, 1_750_000_000_001).payload;
    if (recent) checkWritten(recent);
  },
} satisfies FuzzTarget;
