import { expect, test } from "vitest";
import { buildReport } from "../../../scripts/rig/suse-report.ts";
import { derivedUuid } from "../../../src/codec/suse/derived-uuid.ts";
import { readReport } from "../../../src/codec/suse/read-report.ts";
import { halveBundles, mergeBundles, packBundles, unpackBundles } from "../../../src/codec/suse/staged-bundles.ts";

const sketches = [1, 2, 3].map((n) => ({ tags: [`line\n${n}`], items: [{ data: { n } }] }));
const bundles = readReport(new TextEncoder().encode(buildReport({ bundles: sketches }))).bundles.map((bundle) => ({
  ...bundle,
  senderId: "9223372036854775807",
}));

test("merges and halves without changing a bundle or the order", () => {
  const merged = mergeBundles(bundles.map((bundle) => packBundles([bundle])));
  expect(unpackBundles(merged.bytes)).toEqual(bundles);
  const halves = halveBundles(merged);
  expect(halves.map(({ units }) => units)).toEqual([2, 1]);
  expect(halves.flatMap(({ bytes }) => unpackBundles(bytes))).toEqual(bundles);
  expect(halveBundles(halves[1])).toBeUndefined();
});

test("tells a newer format from damage", () => {
  const text = Buffer.from(packBundles(bundles).bytes).toString();
  expect(() => unpackBundles(Buffer.from(text.replace('"format":1', '"format":2')))).toThrow("run the newer release");
  expect(() => unpackBundles(Buffer.from(text.slice(0, -5)))).toThrow("is damaged");
});

test("derives the version 5 UUID of RFC 9562's example", () => {
  expect(derivedUuid("6ba7b810-9dad-11d1-80b4-00c04fd430c8", "www.example.com")).toBe(
    "2ed6657d-e927-568b-95e1-2665a8aea6a2",
  );
});
