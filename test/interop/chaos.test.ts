import { expect, test } from "vitest";
import { isFlawless, runChaos } from "../../scripts/chaos/run.ts";

test.each([
  ["relay", 8],
  ["relay-r2", 3],
])("%s loses and reorders nothing through %i kills and an upstream that misbehaves", async (name, kills) => {
  const results = await runChaos(name, { kills, sites: 40, seed: 1, hostile: true });

  expect(results.map(({ unit }) => unit)).toEqual(["samples", "bundles"]);
  expect(results.filter((result) => !isFlawless(result))).toEqual([]);
});
