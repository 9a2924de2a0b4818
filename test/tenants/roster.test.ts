import { expect, test } from "vitest";
import { ChangeLog, MOST_CHANGES } from "../../src/tenants/roster/changes.ts";
import { makeToken } from "../../src/tenants/roster/record.ts";
import { MOST_ACTIVE_TOKENS, RosterStore } from "../../src/tenants/roster/store.ts";
import { silentFrom, Uptime } from "../../src/tenants/roster/uptime.ts";
import { memorySql } from "../support/sqlite.ts";

const MINUTE = 60_000;

test("a reader that is up to date gets no rows, and then only what changed", () => {
  const store = new RosterStore(memorySql());
  const tokens = ["a", "b", "c"].map((name) => [name, makeToken("").stored]);
  for (const [name, token] of [...tokens, ...tokens]) expect(store.add(name, {}, token)).toBe(true);
  const { version } = store.since(0).at(-1);
  expect(store.since(version)).toEqual([]);
  store.remove("c");
  expect(store.since(version)).toMatchObject([{ name: "c", record: null }]);
});

test("a tenant's tokens are bounded, and one revoked with `derived` stays ended after it is forgotten", () => {
  const store = new RosterStore(memorySql());
  const ids = [];
  for (let n = 0; n < 100; n++) {
    const { stored } = makeToken("");
    store.addToken("a", stored);
    store.revokeToken("a", stored.id, ids.push(stored.id) === 1);
  }
  const added = Array.from({ length: 30 }, () => store.addToken("a", makeToken("").stored));
  const { tokens, ended } = JSON.parse(store.since(0)[0].record);
  expect([added.filter(Boolean).length, tokens.length, ended]).toEqual([MOST_ACTIVE_TOKENS, 30, [ids[0]]]);
});

test("the record of changes keeps the newest", () => {
  const log = new ChangeLog(memorySql());
  for (let at = 1; at <= MOST_CHANGES + 5; at++) log.add({ at });
  expect(log.list({ before: 8, limit: 10 }).map(({ at }) => at)).toEqual([7, 6]);
});

test("a late beat is downtime, which excuses only those that were not yet silent", () => {
  const uptime = new Uptime(memorySql());
  for (let now = MINUTE; now <= 20 * MINUTE; ) now = uptime.beat(now, 5 * MINUTE);
  uptime.beat(60 * MINUTE, 5 * MINUTE);
  const silentAt = (heard) => silentFrom(heard * MINUTE, 5 * MINUTE, uptime.read().downtimes) / MINUTE;
  expect([10, 19, 61].map(silentAt)).toEqual([15, 65, 66]);
  expect(uptime.beat(61 * MINUTE, Number.POSITIVE_INFINITY)).toBeUndefined();
});

test("a tenant that joins the file is expected from then on", () => {
  const uptime = new Uptime(memorySql());
  uptime.expect(["a", "b"], 1);
  uptime.expect(["b", "c"], 2);
  expect(uptime.read().expectedSince).toEqual([
    [1, ["b"]],
    [2, ["c"]],
  ]);
});
