import { describe, expect, test } from "vitest";
import { Random } from "../../../scripts/rig/random.ts";
import { readBatch } from "../../../src/codec/batch/read.ts";
import { CardinalityBoard } from "../../../src/inspect/cardinality/board.ts";
import { Counts, ISOLATE_BYTES } from "../../../src/inspect/cardinality/counts.ts";
import { addHash, countOf, newDistinct } from "../../../src/inspect/cardinality/distinct.ts";
import { reportOf } from "../../../src/inspect/cardinality/report.ts";
import { SKETCH_BYTES } from "../../../src/inspect/cardinality/sketch.ts";

const NOW = 1_750_000_000_000;
const MINUTE = 60_000;
const scratch = new Uint8Array(4 << 20);

/** The series `from..to` as a batch. Written by hand, since a protobuf library is too slow for a million. */
function withBatch(from, to, labelsOf, use) {
  let at = 0;
  const text = (tag, value) => {
    scratch[at++] = tag;
    scratch[at++] = value.length;
    for (let i = 0; i < value.length; i++) scratch[at++] = value.charCodeAt(i);
  };
  for (let n = from; n < to; n++) {
    const start = at;
    at += 2;
    const labels = labelsOf(n);
    for (const name in labels) {
      scratch[at++] = 0x0a;
      scratch[at++] = 4 + name.length + labels[name].length;
      text(0x0a, name);
      text(0x12, labels[name]);
    }
    text(0x12, "\x10\x01");
    scratch[start] = 0x0a;
    scratch[start + 1] = at - start - 2;
  }
  readBatch({ format: "remote-write-1", bytes: scratch.subarray(0, at), compressed: false }, use);
}

function send(counts, tenant, count, labelsOf, now = NOW) {
  for (let from = 0; from < count; from += 5000) {
    if (!counts.admits(tenant, now)) continue;
    withBatch(from, Math.min(count, from + 5000), labelsOf, (batch) => counts.add(tenant, "", "before", batch, now));
  }
}

const reportOn = (sketch) => reportOf(sketch, 100, () => false);
const seriesOf = (counts, tenant, now = NOW) => {
  const sketch = counts.sketchOf(tenant, "", now);
  return sketch ? reportOn(sketch).series : 0;
};

function expectNear(actual, exact, what) {
  expect(Math.abs(actual - exact), `${what}: ${actual} for ${exact}`).toBeLessThanOrEqual(0.05 * exact);
}

test("a count is exact up to 6,000, and within 5% from there to three million", () => {
  const distinct = newDistinct();
  for (let n = 1, next = 1; n <= 3_000_000; n++) {
    let hash = Math.imul(n, 0x9e3779b1);
    hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
    addHash(distinct, hash ^ (hash >>> 16));
    if (n < next) continue;
    next *= 1.2;
    if (n <= 6000) expect(countOf(distinct)).toBe(n);
    else expectNear(countOf(distinct), n, "hashes");
  }
});

describe("a million series that are sent once", () => {
  const MILLION = 1_000_000;
  const VALUES = { code: 7, id: MILLION, path: 5003, pod: 40_009 };

  test.each([
    [
      "a few large metrics and thousands of small ones, in one isolate",
      1,
      (random) => Math.floor(20_000 ** random.next()),
    ],
    ["10,000 metrics of about one size, over three isolates", 3, (random) => random.int(0, 9999)],
  ])("are counted closely, before and after rules, in bounded memory: %s", (_, isolateCount, pickMetric) => {
    const random = new Random(7);
    const metricOf = new Int32Array(MILLION).map(() => pickMetric(random));
    const labelsOf = (n) => ({
      __name__: `m${metricOf[n]}`,
      code: `${n % 7}`,
      id: `${n}`,
      path: `/${n % 5003}`,
      pod: `p${n % 40_009}`,
    });
    const keepEven = Uint8Array.from({ length: 5000 }, (_, n) => 1 - (n % 2));
    const isolates = Array.from({ length: isolateCount }, () => new Counts());
    for (let from = 0; from < MILLION; from += 5000) {
      const counts = random.pick(isolates);
      expect(counts.admits("big", NOW)).toBe(true);
      withBatch(from, from + 5000, labelsOf, (batch) => {
        counts.add("big", "rules", "before", batch, NOW);
        counts.add("big", "rules", "after", batch.keep(keepEven), NOW);
      });
      expect(counts.bytes).toBeLessThanOrEqual(SKETCH_BYTES);
    }
    const board = new CardinalityBoard(() => NOW);
    board.askForCounts({ tenant: "big", rules: "rules", at: NOW }, "asker");
    for (const counts of isolates) board.reportCounts("big", structuredClone(counts.sketchOf("big", "rules", NOW)));
    const report = reportOn(board.reportedCounts("big"));

    const [before, after] = [new Int32Array(20_000), new Int32Array(20_000)];
    metricOf.forEach((metric, n) => {
      before[metric]++;
      after[metric] += 1 - (n % 2);
    });
    expectNear(report.series, MILLION, "series");
    expectNear(report.seriesAfterRules, MILLION / 2, "series after rules");
    expect([report.metrics.length, report.labels.length]).toEqual([100, 4]);
    for (const { name, series, seriesAfterRules } of report.metrics) {
      expectNear(series, before[name.slice(1)], name);
      expectNear(seriesAfterRules, after[name.slice(1)], `${name} after rules`);
    }
    for (const { name, values, valuesAfterRules } of report.labels) {
      expectNear(values, VALUES[name], name);
      expectNear(valuesAfterRules, name === "id" ? MILLION / 2 : VALUES[name], `${name} after rules`);
    }
  });
});

test("a sender that makes up a name for every series stays within the bound", () => {
  const counts = new Counts();
  send(counts, "wild", 60_000, (n) => ({ __name__: `m${n}`, [`l${n}`]: "x" }));
  expect(counts.bytes).toBeLessThanOrEqual(SKETCH_BYTES);
  expectNear(seriesOf(counts, "wild"), 60_000, "series");
});

test("10,000 tenants stay within the bound, and evict none that an operator is looking at", () => {
  const counts = new Counts();
  const site = (n) => ({ __name__: `m${n % 10}`, n: `${n}` });
  counts.watch("looked-at", NOW);
  send(counts, "looked-at", 300, site);
  for (let tenant = 0; tenant < 10_000; tenant++) send(counts, `site-${tenant}`, 20, site);
  expect(counts.bytes).toBeLessThanOrEqual(ISOLATE_BYTES);
  expect(["looked-at", "site-0", "site-9999"].map((tenant) => seriesOf(counts, tenant))).toEqual([300, 0, 20]);
});

test("a fleet that does not fit is counted at a tenth of the rate, once the first allowance is spent", () => {
  const counts = new Counts();
  const site = (n) => ({ __name__: `m${n}` });
  let tenants = 0;
  while (counts.admits(`site-${tenants}`, NOW)) send(counts, `site-${tenants++}`, 500, site);
  const spent = tenants;
  for (let now = NOW; now < NOW + MINUTE; now += 10) {
    if (counts.admits(`site-${tenants}`, now)) send(counts, `site-${tenants++}`, 500, site, now);
  }
  // A request counts as 2,500 series, since each of its series makes a row.
  expect([spent, tenants - spent]).toEqual([800, 21]);
});

test("a tenant that repeats itself is mostly passed over, until an operator looks", () => {
  const counts = new Counts();
  for (let round = 0; round < 50; round++) send(counts, "steady", 5000, (n) => ({ __name__: "m", n: `${n}` }));
  expect([counts.admits("steady", NOW), counts.admits("other", NOW)]).toEqual([false, true]);
  expect(counts.sketchOf("steady", "", NOW).passedOverAt).toBe(NOW);
  counts.watch("steady", NOW);
  expect(counts.admits("steady", NOW)).toBe(true);
});

test("a series is counted for 30 to 60 minutes after it was last sent", () => {
  const counts = new Counts();
  send(counts, "t", 10, (n) => ({ __name__: "old", n: `${n}` }));
  send(counts, "t", 5, (n) => ({ __name__: "new", n: `${n}` }), NOW + 31 * MINUTE);
  expect([31, 61, 92].map((minutes) => seriesOf(counts, "t", NOW + minutes * MINUTE))).toEqual([15, 5, 0]);
});

test("counts made under other rules are dropped, in an isolate and where isolates meet", () => {
  const counts = new Counts();
  send(counts, "t", 10, (n) => ({ __name__: "m", n: `${n}` }));
  expect(counts.sketchOf("t", "new rules", NOW)).toBeUndefined();
  const board = new CardinalityBoard(() => NOW);
  board.askForCounts({ tenant: "t", rules: "", at: NOW }, "a");
  board.reportCounts("t", counts.sketchOf("t", "", NOW));
  board.askForCounts({ tenant: "t", rules: "new rules", at: NOW }, "a");
  board.reportCounts("t", counts.sketchOf("t", "", NOW));
  expect(board.reportedCounts("t")).toBeUndefined();
});
