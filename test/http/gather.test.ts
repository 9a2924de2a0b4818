import { expect, test } from "vitest";
import { Random } from "../../scripts/rig/random.ts";
import { Gatherer } from "../../src/http/gather.ts";

/** The waits of a minute's requests. `gapAfter` gives the time to the next request from the last one's wait. */
function waitsOf(gapAfter) {
  const gatherer = new Gatherer();
  const waits = [];
  for (let now = 1e9; now < 1e9 + 60_000; now += gapAfter(waits.at(-1))) waits.push(gatherer.waitMs(now));
  return waits;
}

test("requests that come by themselves, 100 a second, wait for each other, and never over 50 ms", () => {
  const random = new Random(1);
  const waits = waitsOf(() => -10 * Math.log(1 - random.next()));

  expect(waits.filter((wait) => wait > 0).length / waits.length).toBeGreaterThan(0.85);
  expect(Math.max(...waits)).toBe(50);
});

test.each([
  ["sparse", 100],
  ["so many that they need no help", 1],
])("requests that are %s never wait", (_, gapMs) => {
  expect(new Set(waitsOf(() => gapMs))).toEqual(new Set([0]));
});

test("a sender that waits for each answer loses under a twentieth of its time", () => {
  const waits = waitsOf((wait) => wait + 5);

  expect(waits.reduce((sum, wait) => sum + wait)).toBeLessThan(60_000 / 20);
});
