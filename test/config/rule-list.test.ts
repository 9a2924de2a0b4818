import { expect, test } from "vitest";
import { findRules } from "../../src/config/find-rules.ts";
import { checkRules } from "../../src/config/rule-list.ts";
import { PROMETHEUS_YML } from "../support/prometheus-yml.ts";

const drop = (regex) => [{ action: "drop", source_labels: ["__name__"], regex }];
const WITH_ONE_LIST = PROMETHEUS_YML.slice(0, PROMETHEUS_YML.indexOf("remote_write"));

test("each list of a whole configuration is found, with its comments and its aliases resolved", () => {
  const { isWhole, lists } = findRules(PROMETHEUS_YML);
  expect([isWhole, ...lists.map(({ title }) => title)]).toEqual([
    true,
    "metric_relabel_configs of node",
    "write_relabel_configs at line 15",
  ]);
  expect(lists.map(({ text }) => checkRules(text).value)).toEqual([drop("go_.*"), drop("up")]);
  expect(lists[0].text).toContain("# too many");
});

test.each([
  ["a configuration", WITH_ONE_LIST],
  ["a configuration with CRLF", WITH_ONE_LIST.replaceAll("\n", "\r\n")],
  [
    "a job",
    "- job_name: a\n  metric_relabel_configs:\n  - action: drop\n    source_labels: [__name__]\n    regex: go_.*",
  ],
  [
    "a ServiceMonitor",
    "spec:\n  endpoints:\n  - metricRelabelings: [{action: drop, sourceLabels: [__name__], regex: go_.*}]",
  ],
])("%s with one list gives that list", (_, text) => {
  expect(checkRules(text).value).toEqual(drop("go_.*"));
});

test("a mistake in such a list has the line that it has in the file", () => {
  expect(checkRules(WITH_ONE_LIST.replace("regex: go_", "regexp: go_")).findings[0]).toMatchObject({ line: 9 });
});

test("several lists are named, and none is guessed", () => {
  const { value, findings } = checkRules(PROMETHEUS_YML);
  expect(value).toBeUndefined();
  expect(findings[0].message).toMatch(/2 lists.*metric_relabel_configs of node/);
});
