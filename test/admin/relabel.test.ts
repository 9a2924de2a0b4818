import { beforeAll, describe, expect, test } from "vitest";
import { createClient } from "../../src/client/index.ts";
import { LIMITS } from "../../src/model/limits.ts";
import { RECORDED_CASES } from "../support/relabel.ts";
import { startRelay } from "../support/relay.ts";

const TENANT_RULES = [{ action: "labeldrop", regex: "on|pod" }];
const DESTINATION_RULES = [{ action: "replace", target_label: "on", replacement: "010" }];
const UP = { __name__: "up", job: "api", pod: "web-1" };
const refusal = (status, message) => ({ status, message: expect.stringContaining(message) });

let client;
beforeAll(async () => {
  const config = {
    auth: { admin_token: "admin-token-0123456789" },
    tenants: [{ name: "site", token: "site-token-0123456789", write_relabel_configs: TENANT_RULES }],
    remote_write: [
      { name: "central", url: "https://central.example.com/push", write_relabel_configs: DESTINATION_RULES },
    ],
  };
  client = createClient({ url: (await startRelay({ config })).url, token: config.auth.admin_token });
});

describe("POST /admin/relabel", () => {
  test.each(RECORDED_CASES)("agrees with Prometheus on $name", async ({ rules, labels, result, dropped, invalid }) => {
    const answer = client.relabel({ rules, labels });
    if (invalid) await expect(answer).rejects.toMatchObject(refusal(400, "rules: "));
    else expect(await answer).toEqual({ result, dropped, steps: expect.any(Array) });
  });

  test("says what it takes when rules or series are of the wrong kind", async () => {
    const lone = client.relabel({ rules: { action: "drop" }, labels: UP });
    await expect(lone).rejects.toMatchObject(refusal(400, "expected a list of rules"));
    const one = client.previewRelabel({ rules: [], series: UP });
    await expect(one).rejects.toMatchObject(refusal(400, "expected a list of label sets"));
  });

  test("shows each step, up to the rule that drops", async () => {
    const rules = [
      { action: "labeldrop", regex: "pod" },
      { action: "keep", source_labels: ["job"], regex: "api" },
      { action: "drop", source_labels: ["__name__"], regex: "up" },
      { action: "labeldrop", regex: "job" },
    ];
    expect((await client.relabel({ rules, labels: UP })).steps).toEqual([
      { rule: 0, action: "labeldrop", effect: "changed", labels: { __name__: "up", job: "api" } },
      { rule: 1, action: "keep", effect: "unchanged", labels: { __name__: "up", job: "api" } },
      { rule: 2, action: "drop", effect: "dropped" },
    ]);
  });

  test.each([
    "- source_labels: [pod]\n  target_label: pod\n  replacement: 1.0",
    "# from prometheus.yml\r\n\r\n    write_relabel_configs:\r\n    - {target_label: pod, replacement: 1.0}\r\n",
    "writeRelabelConfigs:\n- sourceLabels: [pod]\n  targetLabel: pod\n  action: Replace\n  replacement: 1.0",
    "write_relabel_configs: [{target_label: pod, replacement: 1.0}]\nmetric_relabel_configs: [{target_label: pod}]",
    '\ufeff{"relabel_configs": [{"target_label": "pod", "replacement": "1.0"}]}',
  ])("takes rules as they are pasted: %j", async (rules) => {
    expect((await client.relabel({ rules, labels: UP })).result).toEqual({ ...UP, pod: "1.0" });
  });

  test("reports every mistake, each with its line", async () => {
    const rules = "- action: keep\n  source_label: [job]\n- action: drop\n  regex: (a";
    const message = /line 2: .*did you mean "source_labels".*\n.*line 4: \[1\]\.regex: not a valid RE2 pattern/;
    await expect(client.relabel({ rules, labels: UP })).rejects.toThrow(message);
  });

  test("treats the names of JavaScript's own properties as any others", async () => {
    const labels = JSON.parse('{"__proto__": "a", "constructor": "b"}');
    const rules = [{ source_labels: ["__proto__", "toString", "constructor"], target_label: "c" }];
    expect((await client.relabel({ rules, labels })).result).toEqual({ ...labels, c: "a;;b" });
  });

  test("refuses matching that takes too long, and serves the next request", async () => {
    const rules = [{ source_labels: ["a"], regex: "(.*)a.{1000}b.{1000}", target_label: "b" }];
    const slow = client.relabel({ rules, labels: { a: "ab".repeat(100_000) } });
    await expect(slow).rejects.toMatchObject(refusal(413, "takes too long"));
    expect((await client.relabel({ rules, labels: UP })).result).toEqual(UP);
  });
});

describe("POST /admin/relabel/preview", () => {
  test("shows a labeldrop that makes two series one, but not a series that was given twice", async () => {
    const series = 'up{job="api",pod="a"} 1\nup{job="db"}\nup{pod="b",job="api"} 0\nup{job="db",zone=""}\ngo_info 1';
    const rules = [{ action: "drop", source_labels: ["__name__"], regex: "go_.*" }, ...TENANT_RULES];
    const preview = await client.previewRelabel({ rules, series });
    expect(preview.collisions).toEqual([{ result: { __name__: "up", job: "api" }, series: [0, 2] }]);
    expect(preview.rules).toEqual([
      { action: "drop", changed: 0, dropped: 1 },
      { action: "labeldrop", changed: 2, dropped: 0 },
    ]);
    expect(preview.series[4]).toMatchObject({ input: { __name__: "go_info" }, dropped: true });
    expect(preview.warnings).toEqual([]);
  });

  test("warns of a labelkeep that omits the metric name, and counts the series that it costs", async () => {
    const { warnings } = await client.previewRelabel({ rules: [{ action: "labelkeep", regex: "job" }], series: [UP] });
    expect(warnings).toEqual([
      expect.stringContaining("Rule 1: labelkeep removes __name__"),
      expect.stringContaining("1 series would lack a metric name"),
    ]);
  });

  test("takes as many series as its limit, and no more", async () => {
    const series = "up\n".repeat(LIMITS.previewSeries);
    expect((await client.previewRelabel({ rules: [], series })).series).toHaveLength(LIMITS.previewSeries);
    const tooMany = client.previewRelabel({ rules: [], series: `${series}up` });
    await expect(tooMany).rejects.toMatchObject(refusal(413, "more than 20,000 series"));
  });

  test("refuses to show more steps than fit in an answer", async () => {
    const asked = { rules: Array(100).fill(TENANT_RULES[0]), series: Array(100).fill({ a: "x".repeat(1000) }) };
    await expect(client.previewRelabel(asked)).rejects.toMatchObject(refusal(413, "too many steps"));
  });
});

describe("GET /admin/relabel/rules", () => {
  test("gives a tenant's rules and then a destination's, as text that means the same", async () => {
    const { yaml } = await client.configuredRules({ tenant: "site", destination: "central" });
    const labels = { ...UP, on: "x" };
    const configured = await client.relabel({ rules: [...TENANT_RULES, ...DESTINATION_RULES], labels });
    expect(await client.relabel({ rules: yaml, labels })).toEqual(configured);
    expect(configured.result).toEqual({ __name__: "up", job: "api", on: "010" });
  });

  test("names a tenant that does not exist", async () => {
    await expect(client.configuredRules({ tenant: "x" })).rejects.toMatchObject(refusal(404, 'no tenant named "x"'));
  });
});
