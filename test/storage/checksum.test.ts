import { expect, test } from "vitest";
import { utf8 } from "../../src/model/bytes.ts";
import { checksumOf } from "../../src/storage/checksum.ts";

// Stored checksums must be readable for ever, so these are XXH32's published values.
test.each([
  ["", 0x02cc5d05],
  ["a", 0x550d7456],
  ["abc", 0x32d153ff],
  ["Nobody inspects the spammish repetition", 0xe2293b2f],
])("the checksum of %j is XXH32's", (text, expected) => {
  expect(checksumOf(utf8(text))).toBe(expected);
  expect(checksumOf(utf8(`x${text}`).subarray(1))).toBe(expected);
});
