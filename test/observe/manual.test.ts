import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { COUNTERS } from "../../src/observe/counters.ts";
import { familiesOf, PLAIN_COUNTERS } from "../../src/observe/families.ts";
import { tableRows } from "../support/manual.ts";

const read = (path) => readFileSync(path, "utf8");
const rowsUnder = (heading) =>
  tableRows("docs/monitoring.md", heading).map(([name, labels]) => [name.replaceAll("`", ""), labels]);

// One row in every family, so that each shows its labels.
const flow = { counters: {}, filteredBy: { rule: 1 }, settings: {} };
const families = [
  ...familiesOf({
    now: 0,
    destinations: ["samples", "bundles"].map((unit) => ({ name: unit, unit, ...flow })),
    queues: ["samples", "bundles"].map((destination) => ({ destination, tenant: "a", ...flow })),
    counters: Object.fromEntries(
      PLAIN_COUNTERS.map((name) => [name, [Object.fromEntries(COUNTERS[name].labels.map((label) => [label, ""]))]]),
    ),
    scrapes: [{ name: "a", health: "up" }],
    tenants: [{ name: "a", lastSeenAt: null, expectDataEveryMs: 1 }],
    faults: [],
  }),
];

test("the manual lists every metric with its labels, and no other", () => {
  const counters = rowsUnder("Ending").flatMap(([ending, labels]) =>
    ["samples", "bundles"].map((unit) => [`${unit}_${ending}`, labels]),
  );
  const exposed = families.map(({ name, rows }) => [name, Object.keys(rows[0][0]).join(", ")]);
  expect(Object.fromEntries([...counters, ...rowsUnder("Name")])).toEqual(Object.fromEntries(exposed));
});

test("the manual lists every alert", () => {
  const alerts = parse(read("monitoring/alerts.yaml")).groups.flatMap(({ rules }) => rules.map(({ alert }) => alert));
  expect(
    rowsUnder("Alert")
      .map(([name]) => name)
      .sort(),
  ).toEqual(alerts.sort());
});

test.each(["monitoring/alerts.yaml", "monitoring/dashboard.json"])("%s asks only for metrics that exist", (path) => {
  const asked = Array.from(read(path).matchAll(/telemetry_relay_(\w+)/g), ([, name]) => name);
  expect(families.map(({ name }) => name)).toEqual(expect.arrayContaining(asked));
});
