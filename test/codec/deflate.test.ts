import { constants, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { Random } from "../../scripts/rig/random.ts";
import { inflateInKernel } from "../../src/codec/deflate.ts";
import { bytesOf, inKernelScope } from "../../src/codec/kernel/memory.ts";

const inflate = (bytes, compression = "gzip", maxBytes = 1 << 20) =>
  Buffer.from(inKernelScope(() => bytesOf(inflateInKernel(bytes, compression, maxBytes))));

const random = new Random(1);
const noise = Buffer.from(random.bytes(32_000));
const CONTENTS = [
  Buffer.alloc(0),
  Buffer.from("a"),
  Buffer.alloc(200_000),
  Buffer.concat([noise, noise, noise]),
  // Each byte is half as common as the one before, which gives the longest words.
  Buffer.from(random.list(100_000, 100_000, () => Math.clz32(random.int(1, 2 ** 32 - 1)))),
  Buffer.from(
    random
      .list(300, 300, (i) =>
        random
          .text(random.int(1, 40))
          .repeat(i)
          .slice(0, i + 20),
      )
      .join(""),
  ),
];

test.each([
  ["gzip", gzipSync],
  ["deflate", deflateSync],
  ["deflate-raw", deflateRawSync],
])("reads all that zlib writes as %s", (compression, compress) => {
  const strategies = [constants.Z_FIXED, constants.Z_HUFFMAN_ONLY, constants.Z_RLE].map((strategy) => ({ strategy }));
  for (const options of [{ level: 0 }, { level: 1, memLevel: 1 }, { level: 9 }, ...strategies]) {
    for (const content of CONTENTS) expect(inflate(compress(content, options), compression).equals(content)).toBe(true);
  }
});

test("passes over a gzip header's extra field, name, comment and checksum", () => {
  const plain = gzipSync("content");
  const fields = Buffer.from("\x02\x00\x00\x00name\0comment\0\x01\x02");
  expect(String(inflate(Buffer.concat([plain.subarray(0, 10).with(3, 0x1e), fields, plain.subarray(10)])))).toBe(
    "content",
  );
});

test.each([0, 6])("takes content at the limit and refuses one byte more, at level %i", (level) => {
  const body = gzipSync(Buffer.alloc(70_000), { level });
  expect(inflate(body, "gzip", 70_000)).toHaveLength(70_000);
  expect(() => inflate(body, "gzip", 69_999)).toThrow("decodes to over");
});

test.each([
  ["gzip", gzipSync],
  ["deflate", deflateSync],
])("refuses %s that is cut short anywhere, or has a wrong checksum", (compression, compress) => {
  const body = compress(CONTENTS.at(-1).subarray(0, 400));
  for (let length = 0; length < body.length; length++) {
    expect(() => inflate(body.subarray(0, length), compression)).toThrow("not valid");
  }
  for (const back of [1, 5]) {
    expect(() => inflate(body.with(-back, body.at(-back) ^ 1), compression)).toThrow("not valid");
  }
});
