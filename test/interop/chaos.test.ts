import { expect, test } from "vitest";
import { isFlawless, runChaos } from "../../scripts/chaos/run.ts";

test.each([
  ["relay", 5, "prometheus"],
  ["relay", 4, "mimir"],
  ["relay-r2", 3, "prometheus"],
])("%s loses and reorders nothing through %i kills and a model of %s that misbehaves", async (name, kills, backend) => {
  const results = await runChaos(name, { kills, sites: 40, seed: 1, hostile: true, backend });

  expect(results.map(({ unit }) => unit)).toEqual(["samples", "bundles"]);
  expect(results.filter((result) => !isFlawless(result))).toEqual([]);
  if (backend === "mimir") expect(results[0].deadLetters).toBe(0);
});
