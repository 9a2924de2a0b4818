import { beforeAll, describe, expect, test } from "vitest";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { checkConfig } from "../../src/config/check.ts";
import { DATA_PATH_CASES, labelsByNumber, numberedRequest } from "../support/relabel.ts";
import { startRelay } from "../support/relay.ts";
import { FORMATS, V1, V2, writeHeaders } from "../support/remote-write.ts";
import { startUpstream } from "../support/upstream.ts";

const up = (job, more) => ({ __name__: "up", job, ...more });

/** What broke other relays. `results` has what must arrive for each of `series`. */
const KNOWN_FAULTS = [
  {
    name: "$1xx is a group of that name",
    rules: [
      { source_labels: ["job"], target_label: "job", replacement: "${1}xx" },
      { source_labels: ["job"], target_label: "pod", replacement: "$1xx" },
    ],
    series: [up("a", { pod: "b" })],
    results: [up("axx")],
    warning: "write ${1}xx",
  },
  {
    name: "a|b is anchored as a whole",
    rules: [{ action: "keep", source_labels: ["job"], regex: "a|b" }],
    series: [up("a"), up("ax"), up("xb"), up("b")],
    results: [up("a"), undefined, undefined, up("b")],
  },
  {
    name: "series that labelkeep leaves without a name are not sent",
    rules: [{ action: "labelkeep", regex: "job" }],
    series: [up("a")],
    results: [undefined],
    warning: "labelkeep removes __name__",
  },
  {
    name: "actions may be named in any case",
    rules: [
      { action: "Drop", source_labels: ["job"], regex: "a" },
      { action: "LabelMap", regex: "j(.*)" },
    ],
    series: [up("a"), up("b")],
    results: [undefined, up("b", { ob: "b" })],
  },
  {
    name: "series that labeldrop makes one are sent once",
    rules: [{ action: "labeldrop", regex: "pod" }],
    series: [up("a", { pod: "1" }), up("a", { pod: "2" })],
    results: [up("a"), up("a")],
    arrives: [up("a"), undefined],
  },
];

const CASES = [
  ...KNOWN_FAULTS,
  ...DATA_PATH_CASES.map(({ name, rules, labels, result }) => ({ name, rules, series: [labels], results: [result] })),
].map((one, index) => ({ ...one, tenant: `case-${index}` }));

const tokenOf = (tenant) => `token-0123456789-${tenant}`;
const tenantWith = (name, rules) => ({ name, token: tokenOf(name), write_relabel_configs: rules });

let relay;
let client;
let upstream;
beforeAll(async () => {
  upstream = await startUpstream();
  const config = {
    auth: { admin_token: tokenOf("admin") },
    tenants: [
      ...CASES.map(({ tenant, rules }) => tenantWith(tenant, rules)),
      tenantWith("chained", [
        { action: "drop", source_labels: ["job"], regex: "first" },
        { source_labels: ["job"], target_label: "copy" },
      ]),
    ],
    remote_write: [
      { name: "v1", url: `${upstream.url}/${V1}`, mode: "proxy", tenants: CASES.map(({ tenant }) => tenant) },
      {
        name: "v2",
        url: `${upstream.url}/${V2}`,
        mode: "proxy",
        protobuf_message: "io.prometheus.write.v2.Request",
        tenants: CASES.map(({ tenant }) => tenant),
      },
      {
        name: "picky",
        url: `${upstream.url}/${V1}`,
        mode: "proxy",
        tenants: ["chained"],
        write_relabel_configs: [
          { source_labels: ["copy"], regex: "nameless", target_label: "__name__", replacement: "" },
          { action: "drop", source_labels: ["copy"], regex: "second" },
        ],
      },
    ],
  };
  relay = await startRelay({ config });
  client = createClient({ url: relay.url, token: tokenOf("admin") });
});

/** Sends the series, and gives a function that says what arrived of each in one version. */
async function send(tenant, format, series) {
  const headers = { ...writeHeaders(format), authorization: `Bearer ${tokenOf(tenant)}` };
  const answer = await fetch(`${relay.url}/api/v1/write`, {
    method: "POST",
    headers,
    body: numberedRequest(format, series),
  });
  expect([answer.status, await answer.text()]).toEqual([204, ""]);
  const requests = upstream.requests.splice(0);
  return (version) => {
    const bodies = requests.filter(({ path }) => path === `/${version}`).map(({ body }) => body);
    return labelsByNumber(version, bodies, series.length);
  };
}

test.each(CASES)("in and out in both versions: $name", async ({ tenant, series, results, arrives = results }) => {
  for (const format of FORMATS) expect(FORMATS.map(await send(tenant, format, series))).toEqual([arrives, arrives]);
});

describe.each(KNOWN_FAULTS)("$name", ({ rules, series, results, warning }) => {
  test("and POST /admin/relabel says the same", async () => {
    const outcomes = await Promise.all(series.map((labels) => client.relabel({ rules, labels })));
    expect(outcomes.map(({ result }) => (result?.__name__ ? result : undefined))).toEqual(results);
  });

  test(warning ? "and check warns of it" : "and check has no warning", () => {
    const { findings } = checkConfig(JSON.stringify({ tenants: [tenantWith("a", rules)] }));
    const ofRules = findings.filter(({ message }) => message.includes("write_relabel_configs"));
    expect(ofRules).toMatchObject(warning ? [{ severity: "warning", message: expect.stringContaining(warning) }] : []);
  });
});

test("applies the tenant's rules and then the destination's, and counts what each leaves out", async () => {
  const arrived = await send(
    "chained",
    V2,
    ["first", "second", "nameless", "kept"].map((job) => up(job)),
  );
  expect(arrived(V1)).toEqual([undefined, undefined, undefined, up("kept", { copy: "kept" })]);
  const picky = await until(async () =>
    (await client.status()).destinations.find(({ name, counters }) => name === "picky" && counters.accepted > 0),
  );
  expect(picky.filteredBy).toEqual({ tenant_rule_1: 1, destination_rule_2: 1, no_metric_name: 1 });
});
