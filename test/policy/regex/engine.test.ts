import { expect, test } from "vitest";
import { Random } from "../../../scripts/rig/random.ts";
import { anchoredRegex, withinBudget } from "../../../src/policy/regex/engine.ts";
import { regexFault } from "../../../src/policy/regex/fault.ts";
import { explainRules } from "../../../src/policy/relabel/explain.ts";
import { relabelRulesSchema } from "../../../src/policy/relabel/rule.ts";

const SLOW = "(.*)a.{200}c?";
const noise = (length) => new Random(1).text(length, "ab");
const testing = (value) => (regex) => regex.test(value);
const capturing = (value) => (regex) => regex.matcher(value).find();

// Between them these reach the library's DFA, its backtracker and its NFA.
test.each([
  ["testing", testing, 20_000],
  ["capturing in a short value", capturing, 1000],
  ["capturing in a long value", capturing, 20_000],
])("%s stops when its budget is spent, and works afterwards", (_, match, length) => {
  const value = `${noise(length)}${"b".repeat(300)}`;
  anchoredRegex(SLOW);
  expect(() => withinBudget({ steps: 10_000 }, SLOW, value, match(value))).toThrow(
    expect.objectContaining({ status: 413, message: expect.stringContaining(`Matching ${SLOW} against`) }),
  );
  const matching = "a".repeat(201);
  expect(withinBudget({ steps: 1e6 }, SLOW, matching, match(matching))).toBe(true);
});

test.each(["(.+)-[a-z0-9]+-[a-z0-9]{5}", "(.*);(.*);(.*)", "([^:]+)(?::\\d+)?;(\\d+)"])(
  "%s draws nothing from the budget, however many values there are",
  (source) => {
    anchoredRegex(source);
    for (const value of ["", "checkout-7d9f6b54c8-x2k4q", "10.4.1.17:8080;9100;x".repeat(20)]) {
      const budget = { steps: 1 };
      withinBudget(budget, source, value, capturing(value));
      expect(budget.steps).toBe(1);
    }
  },
);

test("keeps the patterns in use compiled, and lets go of the rest", () => {
  const [used, idle] = [anchoredRegex("used\\d"), anchoredRegex("idle\\d")];
  for (let count = 0; count < 1000; count++) {
    anchoredRegex(`${count}\\d`);
    expect(anchoredRegex("used\\d")).toBe(used);
  }
  expect(anchoredRegex("idle\\d")).not.toBe(idle);
});

test("groups may share a name, as in Go", () => {
  const rule = {
    action: "replace",
    source_labels: ["a"],
    regex: "x(?P<n>.)|y(?P<n>.)",
    target_label: "a",
    replacement: "$n",
  };
  expect(["x1", "y2"].map((a) => explainRules([rule], { a }).result.a)).toEqual(["1", "2"]);
});

test.each([
  ["a{1000}".repeat(500), "with repeats written out is 500,000"],
  [`(${"abcdefghij".repeat(10)}){1000}`, "with repeats written out"],
  ["\\pL".repeat(1000), "Unicode classes"],
  [`(?i)[${"B-\\x{1e942}".repeat(1000)}]`, "Unicode classes"],
  ["a".repeat(65_537), "split it over several rules"],
  ["a{1001}", "invalid repeat count"],
  ["(?!go_).*", "swap keep and drop"],
  ["(a)\\1", "keepequal"],
  ["*_total", 'write ".*"'],
])("refuses pattern %#, and says what to do", (source, advice) => {
  expect(regexFault(source)).toContain(advice);
});

test.each(["\\pL{1,255}", "[a-zA-Z0-9_.-]{1,1000}", "\\{1000}[{9}]\\x{41}"])("accepts %s", (source) => {
  expect(regexFault(source)).toBeUndefined();
});

test("bounds a list's patterns together, but for plain ones that only filter", () => {
  const faultOf = (rules) => relabelRulesSchema.safeParse(rules).error?.issues[0].message;
  const names = Array.from({ length: 2000 }, (_, index) => `metric_number_${index}`).join("|");
  expect(faultOf(Array(3).fill({ action: "Drop", regex: names }))).toBeUndefined();
  expect(faultOf(Array(3).fill({ action: "drop", regex: `${names}\\d` }))).toContain("these rules' patterns");
  expect(faultOf([{ target_label: "a", regex: "(a*)".repeat(2000) }])).toContain("fewer groups");
  expect(faultOf(Array(1001).fill({ action: "drop" }))).toContain("at most 1000 rules");
});
