import { deepStrictEqual, ok } from "node:assert";
import snappy from "snappyjs";
import { mutateBytes } from "../../../scripts/rig/random.ts";
import { compress, decompress } from "../../../src/codec/snappy/block.ts";
import { concatBytes } from "../../../src/model/bytes.ts";
import type { FuzzTarget } from "../target.ts";
import { whateverCameBefore } from "../whatever-came-before.ts";

export default {
  quickRuns: 1000,
  run(random) {
    const words = random.list(1, 8, () => random.bytes(random.pick([1, 2, 3, 7, 15, 16, 17, 70])));
    const input = concatBytes(random.list(0, 60, () => random.pick(words)));
    const block = whateverCameBefore(() => compress(input));
    ok(block);
    deepStrictEqual(snappy.uncompress(block), input);

    const damaged = mutateBytes(random, random.chance(0.5) ? block : snappy.compress(input));
    const decoded = whateverCameBefore(() => decompress(damaged, 1 << 20));
    if (decoded) deepStrictEqual(decoded, snappy.uncompress(damaged));
  },
} satisfies FuzzTarget;
