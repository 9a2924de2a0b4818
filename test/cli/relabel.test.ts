import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { runCli } from "../support/cli.ts";
import { scratchFolder, startRelay } from "../support/relay.ts";
import { startUpstream } from "../support/upstream.ts";

const RULES = `
- {source_labels: [__name__], regex: debug_.*, action: drop}
- {regex: pod, action: labeldrop}
`;
const configFor = (url) => `
auth: {admin_token: admin-token-0123456789}
tenants:
  - name: plant
    token: plant-token-0123456789
    write_relabel_configs: [{target_label: site, replacement: north}]
remote_write:
  - name: central
    url: ${url}
    write_relabel_configs: [{source_labels: [site], target_label: region}]
  - name: archive
    url: ${url}
`;

const cwd = scratchFolder();
const FILES = {
  "rules.yaml": RULES,
  "relay.yaml": configFor("http://127.0.0.1:9/write"),
  "prometheus.yml":
    "global: {}\nremote_write:\n- url: http://127.0.0.1:9/\n  write_relabel_configs: [{regex: pod, action: labeldrop}]",
  "page.txt": '# HELP up Whether.\nup{job="a"} 1\nload{job="a",pod="x"} 0.5 1700000000000\ndebug_heap 3\n',
};
for (const [name, text] of Object.entries(FILES)) writeFileSync(join(cwd, name), text);

const relabel = (args, options = {}) => runCli(["relabel", ...args], { cwd, ...options });
const results = (run) => run.json().series.map(({ result }) => result);

test("says what becomes of each series, and what each rule did", async () => {
  expect(await relabel(["--rules", "rules.yaml", "page.txt"])).toMatchObject({
    code: 0,
    stderr: "",
    stdout: `2 rules from rules.yaml, on 3 series: 1 unchanged, 1 changed, 1 dropped

Series
  unchanged  up{job="a"}
  changed    load{job="a",pod="x"}
             now load{job="a"}
  dropped    debug_heap
             rule 1 (drop) drops it

Rules
  RULE  ACTION     CHANGED  DROPPED
     1  drop             0        1
     2  labeldrop        1        0
`,
  });
});

test("exits 1 when different series become one", async () => {
  const { code, stdout } = await relabel(["--rules", "rules.yaml", "-", "--summary"], {
    input: 'a{pod="x"}\na{pod="y"}',
  });
  expect(code).toBe(1);
  expect(stdout).toContain('  a is made of\n    a{pod="x"}\n    a{pod="y"}\n');
});

test("takes its series from a captured body", async () => {
  const body = resolve("test/fixtures/recorded/remote-write/every-kind.v2.snappy");
  expect(results(await relabel(["--rules", "rules.yaml", body, "--json"]))).toHaveLength(19);
});

test("takes a tenant's rules and then a destination's from a relay.yaml, or the only list of a prometheus.yml", async () => {
  const both = ["--rules", "relay.yaml", "--tenant", "plant", "--destination", "central", "--series", "up", "--steps"];
  expect((await relabel(both)).stdout).toMatch(
    /rule 1 .* up{site="north"}\n.*rule 2 .* up{region="north",site="north"}/,
  );
  const pasted = await relabel(["--rules", "prometheus.yml", "--series", 'up{pod="x"}', "--json"]);
  expect(results(pasted)).toEqual([{ __name__: "up" }]);
});

test("takes the rules of a file whose credentials and names would not suit the relay", async () => {
  const input = `kind: Prometheus
spec:
  remoteWrite:
    - url: https://a.example.com/push
      name: Grafana Cloud
      basicAuth: {username: {name: cloud, key: user}, password: {name: cloud, key: password}}
      writeRelabelConfigs: [{targetLabel: to, replacement: cloud}]
    - url: https://b.example.com/push
      proxyUrl: http://proxy:3128
      sigv4: {roleArn: writer}
      writeRelabelConfigs: [{targetLabel: to, replacement: aws}]
`;
  const run = (...flags) => relabel(["--rules", "-", "--series", "up", "--json", ...flags], { input });
  expect((await run()).stderr).toContain("--destination (Grafana Cloud, 2)");
  expect(results(await run("--destination", "Grafana Cloud"))).toEqual([{ __name__: "up", to: "cloud" }]);
  expect(results(await run("--destination", "2"))).toEqual([{ __name__: "up", to: "aws" }]);
});

test("warns of a trap once, and shows terminal escapes as text", async () => {
  const input = "- {source_labels: [a], target_label: b, replacement: $1x}";
  const { stdout, stderr } = await relabel(["--rules", "-", "--series", 'up{a="\\x1b[2J"}'], { input });
  expect((stdout + stderr).match(/means a group "1x"/g)).toHaveLength(1);
  expect(stdout).toContain('up{a="\\u001b[2J"}');
});

test.each([
  [["--rules", "-", "page.txt"], "- source_label: [a]", 'did you mean "source_labels"'],
  [["--rules", "-", "page.txt"], "remote_write: [{write_relabel_config: []}]", 'did you mean "write_relabel_configs"'],
  [["--rules", "-", "page.txt"], "remoteWrite: [{writeRelabelConfigs: [{action: dorp}]}]", 'unknown action "dorp"'],
  [["--rules", "rules.yaml", "-"], "up\nup{job=a}", "line 2"],
  [["--rules", "rules.yaml", "-"], "# nothing\n", "holds no series"],
  [["--rules", "-", "page.txt"], "", "holds no rules"],
  [["--rules", "rules.yaml"], "", "give the series"],
  [["--rules", "-", "-"], "", "only one file"],
  [["--rules", "missing.yaml", "page.txt"], "", "no such file"],
  [["--rules", "relay.yaml", "page.txt"], "", "--destination (central, archive)"],
  [["--rules", "relay.yaml", "--tenant", "plat", "page.txt"], "", 'no tenant named "plat"'],
  [["--rules", "rules.yaml", "--test", "-"], "tests: []", "at least one test"],
  [["--rules", "rules.yaml", "--test", "-"], "tests:\n- series: up\n  expect: up{", ":3: tests[0].expect"],
  [["--rules", "rules.yaml", "--test", "-"], 'tests:\n- series: {a="b"}\n  expect: up', "in quotes"],
])("exits 2 on %j with %j", async (args, input, cause) => {
  expect(await relabel(args, { input })).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining(cause) });
});

describe("with a file of expected results", () => {
  const check = (input, ...flags) => relabel(["--rules", "rules.yaml", "--test", "-", ...flags], { input });

  test("passes the example that the manual shows", async () => {
    const args = ["relabel", "--rules", "examples/relabel/rules.yaml", "--test", "examples/relabel/expected.yaml"];
    expect(await runCli(args)).toMatchObject({ code: 0, stdout: expect.stringContaining("3 of 3 tests passed") });
  });

  test("fails each kind of wrong expectation, and shows the rule responsible", async () => {
    const tests = [
      { series: 'up{pod="x",b="2",a="1"}', expect: 'up{a="1",b="2",c=""}' },
      { name: "pods stay", series: 'up{pod="x"}', expect: "unchanged" },
      { series: "up", expect: "Dropped" },
      { series: "debug_heap", expect: "debug_heap" },
    ];
    const { code, stdout } = await check(JSON.stringify({ tests }));
    expect(code).toBe(1);
    expect(stdout).toContain(`Test 2 failed: pods stay
  series    up{pod="x"}
  expected  up{pod="x"}
  got       up
  rule 2 (labeldrop) makes up
`);
    const verdicts = (await check(JSON.stringify({ tests }), "--json")).json();
    expect(verdicts.tests[2].expect).toBe("dropped");
    expect(verdicts).toMatchObject({ failed: 3, tests: [true, false, false, false].map((passed) => ({ passed })) });
  });
});

describe("against a running relay", () => {
  let env: Record<string, string>;
  beforeAll(async () => {
    const relay = await startRelay({ config: configFor((await startUpstream()).url) });
    env = { RELAY_URL: relay.url, RELAY_TOKEN: "admin-token-0123456789" };
  });

  test("applies the rules that it runs with", async () => {
    const run = await relabel(["--tenant", "plant", "--destination", "central", "--series", "up", "--json"], { env });
    expect(results(run)).toEqual([{ __name__: "up", region: "north", site: "north" }]);
    expect(results(await relabel(["--destination", "archive", "--series", "up", "--json"], { env }))).toEqual([
      { __name__: "up" },
    ]);
  });

  test("tries new rules on the series that a tenant is sending", async () => {
    const sender = createClient({ url: env.RELAY_URL, token: "plant-token-0123456789" });
    const args = ["--rules", "rules.yaml", "--tenant", "plant", "--capture", "load", "--seconds", "3", "--json"];
    let ended = false;
    const running = relabel(args, { env }).finally(() => {
      ended = true;
    });
    await until(() => sender.importText({ body: FILES["page.txt"] }).then(() => ended));
    expect((await running).json().series).toMatchObject([
      { input: { __name__: "load", job: "a", pod: "x" }, result: { __name__: "load", job: "a" } },
    ]);
  });
});
