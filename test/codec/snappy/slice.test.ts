import snappyjs from "snappyjs";
import { expect, it } from "vitest";
import { Random } from "../../../scripts/rig/random.ts";
import { inKernelScope } from "../../../src/codec/kernel/memory.ts";
import { compress, decompressInKernel, joinBlocks } from "../../../src/codec/snappy/block.ts";
import { sliceBlock } from "../../../src/codec/snappy/slice.ts";

function slice(block, from, to) {
  return inKernelScope(() => {
    const content = decompressInKernel(block, 2 ** 24);
    return sliceBlock({ block, content }, { start: content.start + from, end: content.start + to });
  });
}

/** Words that repeat, runs of one byte, and stretches of noise. */
function mixed(random, pieces) {
  const words = random.list(50, 50, () => Buffer.from(random.text(random.int(1, 200))));
  const rare = () => (random.chance(0.5) ? random.bytes(random.int(1, 400)) : Buffer.alloc(random.int(1, 300), "a"));
  return Buffer.concat(random.list(1, pieces, () => (random.chance(0.9) ? random.pick(words) : rare())));
}

it("decodes, in snappyjs, to just the part asked for", () => {
  for (let seed = 0; seed < 60; seed++) {
    const random = new Random(seed);
    const parts = random.list(1, 3, () => mixed(random, seed % 2 ? 5 : 1500));
    const block = joinBlocks(parts.map((part) => random.pick([compress, snappyjs.compress])(part)));
    const content = Buffer.concat(parts);
    const [a, b] = [random.int(0, content.length), random.int(0, content.length)].sort((x, y) => x - y);
    for (const [from, to] of [
      [0, a],
      [a, b],
      [b, content.length],
      [a, a],
    ]) {
      expect(content.subarray(from, to).equals(snappyjs.uncompress(slice(block, from, to))), `seed ${seed}`).toBe(true);
    }
  }
});

it("keeps the elements between its edges, and none that copies from before it", () => {
  const literal = (text) => [(text.length - 1) << 2, ...Buffer.from(text)];
  const farCopy = (offset, length) => [((length - 1) << 2) | 3, offset, 0, 0, 0];
  const kept = [...literal("gh"), ...farCopy(2, 4)];
  const block = Uint8Array.from([17, ...literal("abcdef"), ...farCopy(6, 3), ...kept, ...literal("ij")]);

  expect([...slice(block, 4, 16)]).toEqual([12, ...literal("efabc"), ...kept, ...literal("i")]);
});
