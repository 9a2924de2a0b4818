import { deepStrictEqual } from "node:assert";
import { readdirSync, readFileSync } from "node:fs";
import { mutateBytes } from "../../../scripts/rig/random.ts";
import { decompressZstd } from "../../../src/codec/zstd.ts";
import type { FuzzTarget } from "../target.ts";
import { whateverCameBefore } from "../whatever-came-before.ts";

const LIMIT = 1 << 20;
const FOLDER = "test/fixtures/zstd";
const FRAMES = readdirSync(FOLDER)
  .filter((name) => name.endsWith(".zst"))
  .map((name) => ({ bytes: readFileSync(`${FOLDER}/${name}`), hasChecksum: name.includes("checked") }));

export default {
  quickRuns: 1000,
  run(random) {
    const { bytes, hasChecksum } = random.pick(FRAMES);
    const damaged = mutateBytes(random, bytes);
    const decoded = whateverCameBefore(() => decompressZstd(damaged, LIMIT));
    const isStillChecked = hasChecksum && damaged[4] === bytes[4];
    if (decoded && isStillChecked) deepStrictEqual(decoded, decompressZstd(bytes, LIMIT));
  },
} satisfies FuzzTarget;
