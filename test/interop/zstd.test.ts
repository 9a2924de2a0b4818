import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { buildWorkload } from "../../scripts/bench/workload.ts";
import { Random } from "../../scripts/rig/random.ts";
import { decompress } from "../../src/codec/snappy/block.ts";
import { decompressZstd } from "../../src/codec/zstd.ts";
import { LIMITS } from "../../src/model/limits.ts";

const random = new Random(1);
const INPUTS = [
  ...buildWorkload({ series: 2000, requests: 1 }).map(({ body }) => decompress(body)),
  readFileSync("test/fixtures/recorded/snappy/input.bin"),
  Buffer.from(random.text(300_000, "aaaaaaaaaaaaabbbbbbcccd")),
  random.bytes(200_000).map((byte) => byte & 7),
  random.bytes(200_000),
  Buffer.alloc(300_000),
  ...[0, 1, 5, 31, 32, 33, 100, 300, 2000].map((length) => Buffer.from(random.text(length, "abc "))),
];

it.each(["--fast=5", "-1", "-3", "-9", "-16"])("reads what zstd %s writes", (level) => {
  for (const input of INPUTS) {
    for (const options of [[], [`--stream-size=${input.length}`]]) {
      const frame = execFileSync("zstd", [level, ...options, "-c"], { input });
      expect(Buffer.compare(decompressZstd(frame, LIMITS.decodedBytes), input)).toBe(0);
    }
  }
});
