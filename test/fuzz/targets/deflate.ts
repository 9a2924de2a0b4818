import { deepStrictEqual } from "node:assert";
import { constants, deflateRawSync, inflateRawSync } from "node:zlib";
import { mutateBytes } from "../../../scripts/rig/random.ts";
import { inflateInKernel } from "../../../src/codec/deflate.ts";
import { bytesOf, inKernelScope } from "../../../src/codec/kernel/memory.ts";
import type { FuzzTarget } from "../target.ts";
import { whateverCameBefore } from "../whatever-came-before.ts";

const LIMIT = 1 << 18;

/** What zlib makes of all of `bytes`, if it takes them. */
function byZlib(bytes) {
  try {
    const { buffer, engine } = inflateRawSync(bytes, { info: true, maxOutputLength: LIMIT });
    return engine.bytesWritten === bytes.length ? new Uint8Array(buffer) : undefined;
  } catch {
    return undefined;
  }
}

export default {
  quickRuns: 500,
  run(random) {
    const words = random.list(1, 20, () => random.text(random.int(1, 30)));
    const content = random.list(0, 100, () => random.pick(words)).join("");
    const options = { level: random.int(0, 9), strategy: random.pick([0, 0, constants.Z_FIXED]) };
    const damaged = mutateBytes(random, deflateRawSync(content, options));
    const found = whateverCameBefore(() =>
      inKernelScope(() => bytesOf(inflateInKernel(damaged, "deflate-raw", LIMIT))),
    );
    // The kernel also takes a code that leaves words unused, which zlib does not.
    const expected = byZlib(damaged);
    if (expected) deepStrictEqual(found, expected);
  },
} satisfies FuzzTarget;
