import { COUNTERS } from "../../src/observe/counters.ts";
import { type Family, familiesOf, PLAIN_COUNTERS, type Snapshot } from "../../src/observe/families.ts";
import { code, table } from "./markdown.ts";

const UNITS = ["samples", "bundles"];

/** Of a made-up relay that has one row in every family, so that each shows its labels. */
export function everyFamily(): Family[] {
  const flow = { counters: {}, filteredBy: { rule: 1 }, settings: {}, standby: {} };
  const snapshot = {
    now: 0,
    destinations: UNITS.map((unit) => ({ name: unit, unit, ...flow })),
    queues: UNITS.map((destination) => ({ destination, tenant: "a", ...flow })),
    counters: Object.fromEntries(
      PLAIN_COUNTERS.map((name) => [name, [Object.fromEntries(COUNTERS[name].labels.map((label) => [label, ""]))]]),
    ),
    scrapes: [{ name: "a", health: "up" }],
    tenants: [{ name: "a", lastSeenAt: null, expectDataEveryMs: 1 }],
    aggregation: [{ destination: "a", tenant: "a", rules: [{ rule: 1, counts: { repeats: 1 } }] }],
    faults: [],
  };
  return [...familiesOf(snapshot as unknown as Snapshot)];
}

export function metricTable(): string {
  const rows = everyFamily()
    .filter(({ name }) => !name.startsWith("bundles_"))
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .map(({ name, help, rows: [row] }) => {
      if (!row) throw new Error(`${name} has no row: give the snapshot in scripts/generate/metrics.ts one`);
      return [code(name), Object.keys(row[0]).join(", "), help];
    });
  return table(["Name", "Labels", "Meaning"], rows);
}
