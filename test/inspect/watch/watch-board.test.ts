import { expect, test } from "vitest";
import { WatchBoard } from "../../../src/inspect/watch/watch-board.ts";

const watch = { id: "w", tenant: "a", until: 60_000, selectors: [] };
const seenAt = (at) => ({ labels: { __name__: "up" }, arrival: { at } });

test("keeps each series' latest sighting while a watch is renewed, and gives what was captured once", () => {
  let now = 0;
  const board = new WatchBoard(() => now);
  board.open(watch, "asker");
  board.report("w", { seen: [seenAt(2)], captured: [{ job: "node" }] });
  board.report("w", { seen: [seenAt(1)], captured: [] });
  expect(board.take("w")).toEqual({ seen: [seenAt(2)], captured: [{ job: "node" }] });
  board.open(watch, "asker");
  expect(board.take("w")).toEqual({ seen: [seenAt(2)], captured: [] });

  now = watch.until + 1;
  board.open({ ...watch, until: 2 * now }, "asker");
  expect(board.take("w").seen).toEqual([]);
});

test("has an operator wait only for a new watch, and only if another isolate has traffic", () => {
  const board = new WatchBoard(() => 0);
  expect(board.open(watch, "asker")).toBe(false);
  board.poll("other");
  expect(board.open(watch, "asker")).toBe(false);
  expect(board.open({ ...watch, id: "new" }, "asker")).toBe(true);
});
