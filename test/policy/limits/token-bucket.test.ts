import { expect, test } from "vitest";
import { TokenBucket } from "../../../src/policy/limits/token-bucket.ts";

test("lets an amount over its capacity pass, then waits until the debt is paid", () => {
  const bucket = new TokenBucket(100, 100);
  expect(bucket.waitMs(1000)).toBe(0);
  bucket.take(400, 1000);
  expect(bucket.waitMs(1000)).toBe(3001);
  expect(bucket.waitMs(3000)).toBe(1001);
  expect(bucket.waitMs(4001)).toBe(0);
});

test("saves up no more than its capacity", () => {
  const bucket = new TokenBucket(100, 100);
  bucket.take(200, 3_600_000);
  expect(bucket.waitMs(3_600_000)).toBe(1001);
});

test("is not emptied by a clock that steps back", () => {
  const bucket = new TokenBucket(100, 100);
  bucket.take(50, 10_000);
  expect(bucket.waitMs(0)).toBe(0);
});

test("counts the time since an amount was used towards it, but no time twice", () => {
  const bucket = new TokenBucket(100, 100);
  bucket.take(400, 10_000, 2000);
  expect(bucket.waitMs(10_000)).toBe(1001);
  bucket.take(100, 10_000, 5000);
  expect(bucket.waitMs(10_000)).toBe(2001);
});
