import { expect, test } from "vitest";
import { WatchBoard } from "../../../src/inspect/watch/watch-board.ts";

const watch = { id: "w", tenant: "a", until: 60_000 };
const sample = { chunks: [], threshold: 1, since: 0 };

test("keeps samples only while an operator waits for them", () => {
  const board = new WatchBoard(() => 0);
  const reportAndTake = () => {
    board.report("w", { samples: [sample], captured: [{ job: "node" }] });
    return board.take("w");
  };
  expect(board.open(watch, "asker")).toBe(false);
  expect(reportAndTake().samples).toEqual([]);

  board.poll("other");
  expect(board.open(watch, "asker")).toBe(true);
  expect(reportAndTake().samples).toEqual([sample]);
  expect(reportAndTake()).toEqual({ samples: [], captured: [{ job: "node" }] });
});
