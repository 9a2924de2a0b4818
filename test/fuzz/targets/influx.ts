import { expect } from "vitest";
import { mutateBytes, mutateText } from "../../../scripts/rig/random.ts";
import { readLines } from "../../../src/codec/influx/read.ts";
import { parseLines, RECORDED_INFLUX } from "../../support/influx.ts";
import { soilKernel } from "../../support/kernel-memory.ts";
import { expectSoundBatch } from "../sound-batch.ts";
import type { FuzzTarget } from "../target.ts";

const TOKENS = ['="a b"', "\\ ", "\\,", "1i", "1e3", "true", ",__name__=a", " 1798100000", "0.12345678901234567"];

export default {
  run(random) {
    const { body, series } = random.pick(RECORDED_INFLUX);
    const damaged = random.chance(0.7)
      ? Buffer.from(mutateText(random, body, TOKENS))
      : mutateBytes(random, Buffer.from(body));
    const precision = random.pick([undefined, "ns", "s", "h"]);
    soilKernel(random.int(0, 255));
    expectSoundBatch(() => readLines(damaged, { nowMs: 1, precision, db: "d" }).batch);
    // Whatever came before it, a good line is taken.
    const after = parseLines(Buffer.concat([damaged, Buffer.from(`\n${body.replaceAll('"', "'")}`)]));
    expect(after.series.slice(-series.length).map(({ value }) => value)).toEqual(series.map(({ value }) => value));
  },
} satisfies FuzzTarget;
