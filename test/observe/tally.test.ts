import { expect, test } from "vitest";
import { keyOf } from "../../src/observe/key.ts";
import { Tally } from "../../src/observe/tally.ts";

const key = keyOf("samples_received", { tenant: "a" });

test("offers an installment until it is confirmed, and never adds to it", () => {
  const tally = new Tally();
  tally.add("samples_received", { tenant: "a" }, 2);
  tally.add("samples_received", { tenant: "a" }, 3);
  expect(tally.due()).toEqual([{ sequence: 1, amounts: [[key, 5]] }]);
  tally.add("samples_received", { tenant: "a" }, 7);
  expect(tally.due().map(({ amounts }) => amounts)).toEqual([[[key, 5]], [[key, 7]]]);
  tally.confirm(1);
  expect(tally.due()).toEqual([{ sequence: 2, amounts: [[key, 7]] }]);
});

test("stays small while the Ledger is away, and loses nothing", () => {
  const tally = new Tally();
  for (let flush = 0; flush < 1000; flush++) {
    tally.add("samples_received", { tenant: "a" }, 1);
    expect(tally.due().length).toBeLessThanOrEqual(8);
  }
  let sum = 0;
  for (let due = tally.due(); due.length > 0; due = tally.due()) {
    for (const { amounts } of due) sum += amounts[0][1];
    tally.confirm(due.at(-1).sequence);
  }
  expect(sum).toBe(1000);
});
