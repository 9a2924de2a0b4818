import { describe, expect, test } from "vitest";
import { checkConfig } from "../../src/config/check.ts";
import { explainRules } from "../../src/policy/relabel/explain.ts";

function check(rules: string, destination = "") {
  const { value, findings } = checkConfig(`
auth: {admin_token_env: ADMIN}
tenants: [{name: a, token_env: A, labels: {site: a}}]
remote_write:
  - url: http://backend/api/v1/write
    ${destination}
    stream_aggregation:
${rules.trim().replace(/^/gm, "      ")}
`);
  const messages = (wanted: string) =>
    findings.filter(({ severity }) => severity === wanted).map((each) => each.message);
  return {
    rules: value?.remote_write[0]?.stream_aggregation,
    errors: messages("error"),
    warnings: messages("warning"),
  };
}

const rule = (keys: string) => `- {match: requests_total, interval: 1m, ${keys}}`;

describe("a destination's stream_aggregation", () => {
  test("takes vmagent's rules as they are pasted, and fills in the defaults", () => {
    const { rules, errors, warnings } = check(`
- match: '{__name__="http_requests_total"}'
  interval: 60s
  without: [pod, instance, pod]
  outputs: [total]
- name: latency
  match: [request_seconds, 'response_bytes{job=~"a|b"}']
  interval: 2h
  by: [le, job]
  dedup_interval: 30s
  outputs: ["quantiles(0.5, 0.99)", max]
`);
    expect([errors, warnings]).toEqual([[], []]);
    expect(rules).toMatchObject([
      {
        match: ['{__name__="http_requests_total"}'],
        suffix: ":60s_without_instance_pod_",
        interval: 60_000,
        grace: 60_000,
        staleness_interval: 3_600_000,
        keep_input: false,
      },
      {
        suffix: ":2h_by_job_le_",
        outputs: ["quantiles", "max"],
        quantiles: [0.5, 0.99],
        staleness_interval: 7_200_000,
      },
    ]);
  });

  test.each([
    "flush_on_shutdown: true",
    "ignore_first_intervals: 2",
    "ignore_first_sample_interval: 5m",
    "ignore_old_samples: true",
    "enable_windows: true",
    "no_align_flush_to_interval: true",
  ])("accepts %s with a warning", (key) => {
    const { errors, warnings } = check(rule(`outputs: [total], ${key}`));
    expect([errors, warnings]).toEqual([[], [expect.stringContaining(`${key.split(":")[0]} is ignored`)]]);
  });

  test.each([
    [rule("outputs: [histogram_bucket]"), 'the output "histogram_bucket" is not supported'],
    [rule("outputs: [unique_samples]"), 'the output "unique_samples" is not supported'],
    [rule("outputs: []"), "outputs: must not be empty"],
    [rule("outputs: [total, total]"), "has total twice"],
    [rule("outputs: [quantiles(0.5, 0.9)]"), "write quantiles in quotes"],
    [rule('outputs: ["quantiles(50)"]'), "from 0 to 1"],
    [rule("outputs: [total], by: [a], without: [b]"), "cannot be used together with by"],
    [rule("outputs: [total], dedup_interval: 7s"), "must divide the interval, 1m"],
    [rule("outputs: [total], staleness_interval: 30s"), "must be at least the interval"],
    [rule("outputs: [min, max], keep_metric_names: true"), "needs a rule with one output"],
    [rule("outputs: [total], keep_metric_names: true, keep_input: true"), "would share a name"],
    [rule("outputs: [total], input_relabel_configs: [{action: graphite}]"), 'unknown action "graphite"'],
    [rule("outputs: [total], input_relabel_configs: [{action: labeldrop, regex: a, if: up}]"), "works only with keep"],
    ["- {interval: 500ms, outputs: [total]}", "must be at least 1s"],
    ["- {outputs: [total]}", "interval: must be a duration"],
    ["- {match: 'up{', interval: 1m, outputs: [max]}", "at character 4"],
  ])("refuses %s", (rules, message) => {
    expect(check(rules).errors.join("\n")).toContain(message);
  });

  test("is refused on a proxied destination", () => {
    expect(check(rule("outputs: [total]"), "mode: proxy").errors).toEqual([
      expect.stringContaining("needs mode: staged"),
    ]);
  });

  test.each([
    [rule("without: [pod, le], outputs: [total]"), "loses le"],
    ["- {match: latency_bucket, interval: 1m, by: [job], outputs: [total]}", "loses le"],
    ["- {match: latency, interval: 1m, without: [quantile], outputs: [max]}", "loses quantile"],
    [rule("without: [pod], outputs: [sum]"), "looks like a counter"],
    ["- {match: memory_bytes, interval: 1m, without: [pod], outputs: [total]}", "looks like a gauge"],
    [rule("without: [prometheus_replica], outputs: [total]"), "both replicas"],
    [rule("without: [site], outputs: [total]"), "it is forced"],
    [rule("drop_input_labels: [pod], outputs: [total]"), "false restarts"],
    ["- {interval: 1m, without: [pod], outputs: [last]}", "every series is replaced"],
    [
      `- {match: 'a_total{pod="x"}', interval: 1m, without: [pod], outputs: [total]}
- {match: 'a_total{pod="y"}', interval: 1m, without: [pod], outputs: [increase, total]}`,
      "the same output series as stream_aggregation[0]",
    ],
  ])("warns of %s", (rules, message) => {
    expect(check(rules)).toMatchObject({ errors: [], warnings: [expect.stringContaining(message)] });
  });

  test("does not warn of rules whose outputs differ in a label", () => {
    const rules = ["x", "y"].map(
      (job) => `- {match: 'a_total{job="${job}"}', interval: 1m, by: [job], outputs: [total]}`,
    );
    expect(check(rules.join("\n"))).toMatchObject({ errors: [], warnings: [] });
  });

  const series = { __name__: "up", job: "a.b", env: "prod", zone: "prod" };
  test.each([
    [`{action: keep, if: 'up{job="a.b",env!="dev"}'}`, series],
    [`{action: keep, if: 'up{job="a.b",env!~"pro.*"}'}`, undefined],
    [`{action: drop, if: ['down', '{job=~"a.*"}']}`, undefined],
    [`{action: drop, if: '{job="aXb"}'}`, series],
    [`{if: up, source_labels: [job], regex: '(.)[.].', target_label: team}`, { ...series, team: "a" }],
    [`{if: down, target_label: team, replacement: x}`, series],
    ["{action: drop_metrics, regex: [down, up]}", undefined],
    ["{action: keep_metrics, regex: [down, up]}", series],
    ["{action: drop_if_equal, source_labels: [env, zone]}", undefined],
  ])("relabels by vmagent's %s", (relabel, expected) => {
    const { rules, errors } = check(rule(`outputs: [total], input_relabel_configs: [${relabel}]`));
    expect(errors).toEqual([]);
    expect(explainRules(rules?.[0]?.input_relabel_configs ?? [], series).result ?? undefined).toEqual(expected);
  });
});
