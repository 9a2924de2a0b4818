import { expect, test } from "vitest";
import { Random } from "../../../scripts/rig/random.ts";
import { fingerprintOf, SeriesSet } from "../../../src/policy/limits/series-set.ts";

test("agrees with a Set through growth and colliding slots", () => {
  const random = new Random(1);
  const draw = () => (random.chance(0.5) ? random.int(1, 300) * 4096 : random.int(1, 2 ** 32 - 1));
  const set = new SeriesSet();
  const reference = new Set<number>();
  for (let step = 0; step < 5000; step++) {
    const fingerprint = draw();
    expect(set.has(fingerprint)).toBe(reference.has(fingerprint));
    set.add(fingerprint);
    reference.add(fingerprint);
  }
  expect(set.size).toBe(reference.size);
  expect(new Set(set.values())).toEqual(reference);
  expect(new Set(new SeriesSet(set.values()).values())).toEqual(reference);
});

test("gives no series the fingerprint that marks an empty slot", () => {
  expect(fingerprintOf(Uint32Array.of(5, 0), 0)).toBe(1);
});
