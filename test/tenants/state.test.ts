import { expect, test, vi } from "vitest";
import { ActiveSeriesStore } from "../../src/tenants/state/active-series-store.ts";
import { CATALOG_BYTES, CatalogStore } from "../../src/tenants/state/catalog-store.ts";
import { ElectionStore, MOST_CLUSTERS } from "../../src/tenants/state/election-store.ts";
import { Upgrade } from "../../src/tenants/state/upgrade.ts";
import { memorySql } from "../support/sqlite.ts";

const MINUTE = 60_000;

test("a series stops counting as active 10 to 20 minutes after its last sample", () => {
  const store = new ActiveSeriesStore(memorySql());
  const admit = (series, minute) => [...store.admit("t", Uint32Array.from(series), 2, minute * MINUTE).admitted];
  expect(admit([1, 2, 3], 0)).toEqual([1, 1, 0]);
  expect(admit([3, 1], 19)).toEqual([0, 1]);
  expect(admit([3, 2, 1], 20)).toEqual([1, 0, 1]);
});

test("the kept replica stays while it sends, and does not take over again after a failover", () => {
  const store = new ElectionStore(memorySql());
  const sends = (replica, second) =>
    store.elect("t", [{ cluster: "east", replica }], 30_000, second * 1000)[0] === replica;
  expect([sends("a", 0), sends("b", 1), sends("a", 25), sends("b", 54)]).toEqual([true, false, true, false]);
  expect([sends("b", 55), sends("a", 56)]).toEqual([true, false]);
});

test("clusters past the bound keep all their replicas, and cost a request one look for room", () => {
  const sql = memorySql();
  const store = new ElectionStore(sql);
  const clusters = Array.from({ length: MOST_CLUSTERS + 3 }, (_, n) => ({ cluster: `${n}`, replica: "a" }));
  const query = vi.spyOn(sql, "query");
  store.elect("t", clusters, MINUTE, 0);
  expect(query.mock.calls.filter(([statement]) => statement.includes("count(*)"))).toHaveLength(1);

  const others = clusters.slice(-4).map(({ cluster }) => ({ cluster, replica: "b" }));
  expect(store.elect("t", others, MINUTE, 1)).toEqual(["a", "b", "b", "b"]);
  store.elect("t", others, MINUTE, MINUTE);
  expect(store.kept("t", others[3].cluster, MINUTE, MINUTE)).toBe("b");
});

const family = (name, help) => ({ family: name, type: 1, help, unit: "" });

test("the catalog is sent only when it has changed, and forgets the oldest families past its bound", () => {
  const store = new CatalogStore(memorySql());
  store.store("t", [family("a", "one"), family("b", "one")]);
  const { digest } = store.read("t");
  store.store("t", [family("a", "one")]);
  expect(store.read("t", digest)).toEqual({ digest });
  store.store("t", [family("a", "two")]);
  expect(store.read("t", digest).families).toEqual([family("b", "one"), family("a", "two")]);
  store.store(
    "t",
    ["c", "d", "e"].map((name) => family(name, "x".repeat(CATALOG_BYTES * 0.4))),
  );
  expect(store.read("t").families.map((entry) => entry.family)).toEqual(["d", "e"]);
});

test("tenants with the same metadata have the same digest, in whatever order it came", () => {
  const store = new CatalogStore(memorySql());
  store.store("one", [family("a", "x"), family("b", "x")]);
  store.store("two", [family("b", "x"), family("a", "x")]);
  store.store("other", [family("a", "x"), family("b", "y")]);
  expect(store.read("two").digest).toBe(store.read("one").digest);
  expect(store.read("other").digest).not.toBe(store.read("one").digest);
});

test("tenants that share an object share no series and no election, also when few of them fit in memory", () => {
  const sql = memorySql();
  const [series, elections] = [new ActiveSeriesStore(sql), new ElectionStore(sql)];
  for (const round of [0, 1]) {
    for (let n = 1; n <= 625; n++) {
      const { admitted } = series.admit(`t${n}`, Uint32Array.of(n + round, n), 1, 0);
      expect([...admitted]).toEqual([1 - round, 1]);
      expect(elections.elect(`t${n}`, [{ cluster: "c", replica: `${n + round}` }], MINUTE, 0)).toEqual([`${n}`]);
    }
  }
});

test("an upgrade that dies at any step moves each tenant once, with one old object open at a time", async () => {
  const names = Array.from({ length: 10 }, (_, n) => `t${n}`);
  for (let fatal = 1, died = true; died; fatal++) {
    const sql = memorySql();
    sql.query("CREATE TABLE adopted (state TEXT)");
    const old = new Set(names);
    let [steps, open, alarm] = [0, 0, false];
    const step = () => {
      if (++steps === fatal) throw new Error("killed");
    };
    const live = async () => {
      open = 0;
      const upgrade = new Upgrade(sql, {
        neighboursOf: async () => step() ?? names,
        read: async (tenant) => step() ?? (expect(++open).toBe(1) && { from: old.has(tenant) ? tenant : "nothing" }),
        adopt: (_, { from }) => sql.query("INSERT INTO adopted VALUES (?)", from) && step(),
        async erase(tenant) {
          step();
          old.delete(tenant);
          open = 0;
          step();
        },
        async schedule() {
          step();
          alarm = true;
        },
      });
      await upgrade.ensure("t9");
      while (alarm) {
        alarm = false;
        await upgrade.moveSome().catch((error) => {
          // The runtime runs an alarm again if it did not finish.
          alarm = true;
          throw error;
        });
      }
    };
    died = await live().then(
      () => false,
      (error) => error.message === "killed" || Promise.reject(error),
    );
    if (died) await live();
    expect(sql.query("SELECT state FROM adopted ORDER BY state").map(({ state }) => state)).toEqual(names);
    expect(old.size).toBe(0);
  }
});
