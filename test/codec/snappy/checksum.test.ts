import { expect, test } from "vitest";
import { Random } from "../../../scripts/rig/random.ts";
import { encodeFramed } from "../../../src/codec/snappy/framed.ts";

const CHECKSUM_OFFSET = 14;

function maskedCrc32c(bytes) {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  }
  return (((~crc >>> 15) | (~crc << 17)) + 0xa282ead8) >>> 0;
}

test("gives the checksum of the bitwise definition, on both sides of the length at which it folds lanes", () => {
  const random = new Random(1);
  const content = random.bytes(65_536);
  const aroundFolding = Array.from({ length: 40 }, (_, i) => 6670 + i);
  for (const length of [1, 7, 8, 9, ...aroundFolding, ...random.list(10, 10, () => random.int(1, 65_535)), 65_536]) {
    const part = content.subarray(0, length);
    expect(Buffer.from(encodeFramed(part)).readUInt32LE(CHECKSUM_OFFSET)).toBe(maskedCrc32c(part));
  }
});
