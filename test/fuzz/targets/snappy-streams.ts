import { expect } from "vitest";
import { mutateBytes } from "../../../scripts/rig/random.ts";
import { decodeFramed, isFramed } from "../../../src/codec/snappy/framed.ts";
import { SnappyCompressionStream, SnappyDecompressionStream } from "../../../src/codec/snappy/index.ts";
import { SNAPPY_FORMATS } from "../../../src/codec/snappy/stream/names.ts";
import { MiB } from "../../../src/model/limits.ts";
import { cut, pipeAll } from "../../support/streams.ts";
import { type FuzzTarget, unlessRefused } from "../target.ts";

function outcomeOf(pieces) {
  return pipeAll(pieces, new SnappyDecompressionStream()).catch((error) => {
    expect(error).toMatchObject({ status: expect.toBeOneOf([400, 413]) });
    if (error.status === 400) expect(error.message).toMatch(/\(offset \d+\)/);
    return error.message;
  });
}

export default {
  quickRuns: 120,
  async run(random) {
    const format = random.pick(SNAPPY_FORMATS);
    const contents = random.list(1, format === "block" ? 1 : 3, () =>
      Buffer.from(random.text(random.int(1, 200), random.pick(["a", "ab", undefined]))),
    );
    const streams = await Promise.all(
      contents.map((content) => pipeAll([content], new SnappyCompressionStream(format))),
    );
    expect(await outcomeOf(streams)).toEqual(Buffer.concat(contents));

    const damaged = mutateBytes(random, Buffer.concat(streams));
    const outcome = await outcomeOf([damaged]);
    expect(await outcomeOf(cut(damaged, () => random.int(0, 60)))).toEqual(outcome);
    if (!isFramed(damaged)) return;
    const whole = unlessRefused(() => Buffer.from(decodeFramed(damaged, MiB)));
    expect(whole).toEqual(typeof outcome === "string" ? undefined : outcome);
  },
} satisfies FuzzTarget;
