import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { everyFamily } from "../../scripts/generate/metrics.ts";
import { tableRows } from "../support/manual.ts";

const read = (path) => readFileSync(path, "utf8");
const rowsUnder = (heading) =>
  tableRows("docs/monitoring.md", heading).map(([name, labels]) => [name.replaceAll("`", ""), labels]);

const families = everyFamily();

test("the manual lists every metric with its labels, and no other", () => {
  const twins = rowsUnder("Name")
    .filter(([name]) => name.startsWith("samples_"))
    .map(([name, labels]) => [name.replace("samples_", "bundles_"), labels]);
  const exposed = families.map(({ name, rows }) => [name, Object.keys(rows[0][0]).join(", ")]);
  expect(Object.fromEntries([...twins, ...rowsUnder("Name")])).toEqual(Object.fromEntries(exposed));
});

test.each(["monitoring/alerts.yaml", "monitoring/dashboard.json"])("%s asks only for metrics that exist", (path) => {
  const asked = Array.from(read(path).matchAll(/telemetry_relay_(\w+)/g), ([, name]) => name);
  expect(families.map(({ name }) => name)).toEqual(expect.arrayContaining(asked));
});
