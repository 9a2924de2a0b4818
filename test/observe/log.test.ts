import { expect, test } from "vitest";
import { FaultLog } from "../../src/observe/log.ts";

function newLog() {
  const lines = [];
  return { lines, log: new FaultLog((line) => lines.push(line)) };
}

test("writes a fault as one line of JSON, whatever its fields hold", () => {
  const { lines, log } = newLog();
  log.add("send_failed", { destination: "central", status: 400, reason: "one\ntwo\u001b[2J\u009b" }, 0);
  expect(lines).toHaveLength(1);
  expect(lines[0]).toMatch(/^[ -~]+$/);
  expect(JSON.parse(lines[0])).toEqual({
    time: "1970-01-01T00:00:00.000Z",
    level: "warn",
    event: "send_failed",
    destination: "central",
    status: 400,
    reason: "one\\u000atwo\\u001b[2J\\u009b",
  });
});

test("cuts a long field", () => {
  const { lines, log } = newLog();
  log.add("send_failed", { reason: "x".repeat(1_000_000) }, 0);
  expect(JSON.parse(lines[0]).reason).toBe(`${"x".repeat(500)}...`);
});

test("writes a repeated fault once a minute, and says how many it left out", () => {
  const { lines, log } = newLog();
  for (let second = 0; second <= 60; second++) log.add("send_failed", { destination: "central" }, second * 1000);
  expect(lines.map((line) => JSON.parse(line).suppressed)).toEqual([undefined, 59]);
});

test("a flood of one event does not hide another", () => {
  const { lines, log } = newLog();
  for (let tenant = 0; tenant < 1000; tenant++) log.add("send_failed", { tenant }, 0);
  log.add("payload_damaged", {}, 0);
  expect(lines.map((line) => JSON.parse(line).event)).toEqual([...Array(10).fill("send_failed"), "payload_damaged"]);
});
