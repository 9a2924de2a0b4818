import { expect, test } from "vitest";
import { utf8 } from "../../src/model/bytes.ts";
import { fingerprintOf } from "../../src/storage/fingerprint.ts";

// Fingerprints are stored, so they must stay MurmurHash3's.
test.each([
  ["", "0".repeat(32)],
  ["The quick brown fox jumps over the lazy dog", "2f1583c3ecee2c675d7bf66ce5e91d2c"],
])("the fingerprint of %j is the published one", (text, expected) => {
  expect(fingerprintOf(utf8(`-${text}`).subarray(1))).toBe(expected);
});

test("every bit counts, and so does the length", () => {
  const bodies = Array.from({ length: 50 }, (_, length) => new Uint8Array(length));
  for (let bit = 0; bit < 8 * 47; bit++) bodies.push(new Uint8Array(47).with(bit >> 3, 1 << (bit & 7)));

  expect(new Set(bodies.map(fingerprintOf)).size).toBe(bodies.length);
});
