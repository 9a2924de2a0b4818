import { beforeEach, expect, test } from "vitest";
import { Random } from "../../../scripts/rig/random.ts";
import { readBatch } from "../../../src/codec/batch/read.ts";
import { pageInput, readPage } from "../../../src/codec/exposition/read-page.ts";
import { segmentsOf } from "../../../src/federate/held/segment.ts";
import { Shelf } from "../../../src/federate/held/shelf.ts";
import { HeldStore } from "../../../src/federate/held/store.ts";
import type { Sql } from "../../../src/storage/sql.ts";
import { V1, writePayload } from "../../support/remote-write.ts";
import { memorySql } from "../../support/sqlite.ts";

const TTL = 600_000;
let now: number;
let sql: Sql;
let shelf: Shelf;

beforeEach(() => {
  now = 1_800_000_000_000;
  sql = memorySql();
  shelf = new Shelf(new HeldStore(sql), TTL, () => now);
});

function hold(partition, lines) {
  const { series } = readPage(Buffer.from(lines.join("\n")), null, { nowMs: now });
  const { payloads } = readBatch(pageInput(series), (batch) => batch.encode("remote-write-1"));
  shelf.hold(
    partition,
    payloads.flatMap((payload) => segmentsOf(payload, now)),
  );
}

const linesIn = (chunks) =>
  Buffer.concat([...chunks])
    .toString()
    .split("\n")
    .filter(Boolean)
    .sort();
const read = (partition) => linesIn(shelf.read({ partition, selectors: [] }));
const storedSeries = () => sql.query("SELECT total(series) AS n FROM segments")[0].n;
const range = (length, line) => Array.from({ length }, (_, i) => line(i));

test("agrees with a map of the newest samples through random writes, sweeps and expiry", () => {
  const random = new Random(1);
  const model = new Map();
  for (let step = 0; step < 400; step++) {
    now += random.int(1, 30_000);
    const partition = random.pick(["a", "b"]);
    const names = new Set(random.list(1, 30, () => `${partition}{i="${random.int(0, 150)}"}`));
    for (const name of names) model.set(name, { line: `${name} ${step} ${now}`, at: now });
    hold(
      partition,
      [...names].map((name) => model.get(name).line),
    );
    if (random.chance(0.1)) shelf.expire();
    const expected = [...model.values()].filter(({ at }) => at > now - TTL).map(({ line }) => line);
    expect(read()).toEqual(expected.sort());
  }
});

test("stores a bounded multiple of the live series however often they are sent", () => {
  for (let round = 0; round < 200; round++) {
    now++;
    hold("a", [...range(50, (i) => `a{i="${i}"} ${round}`), `once{round="${round}"} 1`]);
  }
  expect(read()).toHaveLength(250);
  expect(storedSeries()).toBeLessThan(3 * 250);
});

test("gives a slow reader every series while new samples arrive", () => {
  const batches = range(5, (batch) => range(10, (i) => `a{batch="${batch}",i="${i}"} 1`));
  for (const lines of batches) hold("a", lines);
  const chunks = [];
  for (const chunk of shelf.read({ selectors: [] })) {
    chunks.push(chunk);
    now++;
    for (const lines of batches) hold("a", lines);
  }
  expect(linesIn(chunks)).toHaveLength(50);
});

test("splits a request that is larger than a row", () => {
  const random = new Random(1);
  hold(
    "a",
    range(3000, () => `a{noise="${random.text(1000)}"} 1`),
  );
  expect(read()).toHaveLength(3000);
  expect(sql.query("SELECT max(length(payload) + length(entries)) AS n FROM segments")[0].n).toBeLessThan(2_000_000);
});

test("deletes what has expired, and then needs no alarm", () => {
  hold("a", ["a 1"]);
  expect(shelf.expire()).toBe(now + TTL);
  now += TTL;
  expect([shelf.expire(), storedSeries()]).toEqual([undefined, 0]);
});

test("shows a hidden partition only by its name", () => {
  hold("hidden/x", ["a 1 5"]);
  expect([read(), read("hidden/x")]).toEqual([[], ["a 1 5"]]);
});

const YEAR_MS = 365 * 86_400_000;

test("a sample from the future is served alone, and hides none that came before or after it", () => {
  hold("p", [`before 1 ${now}`]);
  hold("p", [`after 9 ${now + YEAR_MS}`, `alone 9 ${now + YEAR_MS}`, `before 9 ${now + YEAR_MS}`]);
  hold("p", [`after 1 ${now - 1}`]);
  expect(read("p")).toEqual([`after 1 ${now - 1}`, `alone 9 ${now + YEAR_MS}`, `before 1 ${now}`]);
});

test("nor one in the same series of the same request", () => {
  const samples = [now, now + YEAR_MS, now - 1].map((timestamp, value) => ({ timestamp, value }));
  hold("p", [`a 5 ${now - 2}`]);
  shelf.hold("p", segmentsOf(writePayload(V1, [{ labels: { __name__: "a" }, samples }]), now));
  expect(read("p")).toEqual([`a 0 ${now}`]);
});
