import { expect, test, vi } from "vitest";
import { ActiveSeriesStore } from "../../src/tenants/state/active-series-store.ts";
import { CATALOG_BYTES, CatalogStore } from "../../src/tenants/state/catalog-store.ts";
import { ElectionStore, MOST_CLUSTERS } from "../../src/tenants/state/election-store.ts";
import { memorySql } from "../support/sqlite.ts";

const MINUTE = 60_000;

test("a series stops counting as active 10 to 20 minutes after its last sample", () => {
  const store = new ActiveSeriesStore(memorySql());
  const admit = (series, minute) => [...store.admit(Uint32Array.from(series), 2, minute * MINUTE).admitted];
  expect(admit([1, 2, 3], 0)).toEqual([1, 1, 0]);
  expect(admit([3, 1], 19)).toEqual([0, 1]);
  expect(admit([3, 2, 1], 20)).toEqual([1, 0, 1]);
});

test("the kept replica stays while it sends, and does not take over again after a failover", () => {
  const store = new ElectionStore(memorySql());
  const sends = (replica, second) => store.elect([{ cluster: "east", replica }], 30_000, second * 1000)[0];
  expect([sends("a", 0), sends("b", 1), sends("a", 25), sends("b", 54)]).toEqual([true, false, true, false]);
  expect([sends("b", 55), sends("a", 56)]).toEqual([true, false]);
});

test("clusters past the bound keep all their replicas, and cost a request one look for room", () => {
  const sql = memorySql();
  const store = new ElectionStore(sql);
  const clusters = Array.from({ length: MOST_CLUSTERS + 3 }, (_, n) => ({ cluster: `${n}`, replica: "a" }));
  const query = vi.spyOn(sql, "query");
  store.elect(clusters, MINUTE, 0);
  expect(query.mock.calls.filter(([statement]) => statement.includes("count(*)"))).toHaveLength(1);

  const others = clusters.slice(-4).map(({ cluster }) => ({ cluster, replica: "b" }));
  expect(store.elect(others, MINUTE, 1)).toEqual([false, true, true, true]);
  store.elect(others, MINUTE, MINUTE);
  expect(store.kept(others[3].cluster, MINUTE, MINUTE)).toBe("b");
});

test("the catalog gives only what changed, and forgets the oldest families past its bound", () => {
  const store = new CatalogStore(memorySql());
  const family = (name, help) => ({ family: name, type: 1, help, unit: "" });
  const { revision } = store.sync([family("a", "one"), family("b", "one")], 0);
  expect(store.sync([family("a", "one"), family("b", "two")], revision).families).toEqual([family("b", "two")]);
  const large = ["c", "d", "e"].map((name) => family(name, "x".repeat(CATALOG_BYTES * 0.4)));
  expect(store.sync(large, 0).families.map((entry) => entry.family)).toEqual(["d", "e"]);
});
