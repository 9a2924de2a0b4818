import { expect } from "vitest";
import { mutateBytes, mutateText } from "../../../scripts/rig/random.ts";
import { otlpFromJson } from "../../../src/codec/otlp/json.ts";
import { readOtlp } from "../../../src/codec/otlp/read.ts";
import { otlpSection } from "../../../src/config/sections/otlp.ts";
import { soilKernel } from "../../support/kernel-memory.ts";
import { RECORDED_OTLP, translate } from "../../support/otlp.ts";
import { expectSoundBatch } from "../sound-batch.ts";
import { type FuzzTarget, unlessRefused } from "../target.ts";

const TOKENS = ['"flags":1,', '"scale":-9,', '"offset":2147483647,', '"bytesValue":"A"', "{}", "[]", "1e30", "-1"];

export default {
  run(random) {
    const { json, protobuf } = random.pick(RECORDED_OTLP);
    const { otlp } = random.pick(RECORDED_OTLP);
    const whole = Buffer.from(protobuf, "base64");
    const before = translate(whole, { otlp });
    const oneByte = () => whole.with(random.int(0, whole.length - 1), random.int(0, 255));
    const damaged = random.pick([
      oneByte,
      () => mutateBytes(random, whole),
      () => unlessRefused(() => otlpFromJson(Buffer.from(mutateText(random, JSON.stringify(json), TOKENS)))),
    ])();
    soilKernel(random.int(0, 255));
    const options = { emitDeltas: random.chance(0.5) };
    if (damaged) unlessRefused(() => expectSoundBatch(() => readOtlp(damaged, otlpSection.parse(otlp), options).batch));
    expect(translate(whole, { otlp })).toEqual(before);
  },
  quickRuns: 200,
} satisfies FuzzTarget;
