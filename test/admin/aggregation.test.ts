import { beforeAll, describe, expect, test } from "vitest";
import { until } from "../../scripts/rig/until.ts";
import { aggregationFaults } from "../../src/admin/status/aggregation.ts";
import { createClient } from "../../src/client/index.ts";
import { runCli } from "../support/cli.ts";
import { labelsAt, sampleOf, write } from "../support/metrics.ts";
import { startRelay } from "../support/relay.ts";
import { startUpstream } from "../support/upstream.ts";

const ADMIN = "admin-token-of-this-test";
const VIEWER = "viewer-token-of-this-test";
const as = (name) => ({ token: `the-token-of-tenant-${name}` });
const TENANTS = ["open", "closed", "late", "ahead", "native", "kept", "lab"];
const THEN = Math.floor(Date.now() / 1000) * 1000 - 600_000;

let relay;
let upstream;
let client;

beforeAll(async () => {
  upstream = await startUpstream();
  const quick = { interval: "1s", grace: "1s", without: ["pod"] };
  const stream_aggregation = [
    {
      name: "slow",
      match: "slow_total",
      interval: "1m",
      grace: "1h",
      without: ["pod"],
      outputs: ["total", "increase"],
    },
    { ...quick, match: "depth", outputs: ["sum"] },
    { ...quick, match: "kept", outputs: ["max"], keep_input: true },
    { ...quick, match: "unwanted", outputs: ["max"], input_relabel_configs: [{ action: "drop", if: '{pod="a"}' }] },
  ];
  const write_relabel_configs = [{ action: "labeldrop", regex: "noise" }];
  relay = await startRelay({
    config: {
      auth: { admin_token: ADMIN, viewers: [{ name: "staff", token: VIEWER, tenants: ["kept"] }] },
      tenant_label: "site",
      tenants: TENANTS.map((name) => ({ name, ...as(name), write_relabel_configs })),
      remote_write: [
        { name: "central", url: upstream.url, queue_config: { batch_send_deadline: "10ms" }, stream_aggregation },
      ],
    },
  });
  client = createClient({ url: relay.url, token: ADMIN });
});

const send = async (tenant, series) => expect(await write(relay, series, as(tenant))).toMatchObject({ status: 204 });
const traced = async (tenant, selector) => (await client.trace({ tenant, selector })).series[0].destinations[0];
const arrivedOf = (site) => labelsAt(upstream).filter((labels) => labels.site === site);
const faultOf = async (kind) => (await client.status()).faults.find((fault) => fault.kind === kind);

describe.concurrent("what an operator sees of aggregation", () => {
  test("a sample in an open window waits there, and status and /metrics count it", async () => {
    await send(
      "open",
      ["a", "b", "c"].map((pod) => sampleOf("slow_total", { pod }, 5, THEN)),
    );
    const [total, increase] = ["total", "increase"].map((output) => ({
      __name__: `slow_total:1m_without_pod_${output}`,
      site: "open",
    }));
    expect(await traced("open", 'slow_total{pod="a"}')).toMatchObject({
      reached: true,
      replaced: true,
      labels: total,
      aggregates: [total, increase].map((labels) => ({ rule: 1, labels })),
      steps: [{ effect: "changed", detail: expect.stringContaining("Rule 1 (slow)") }],
      delivery: { state: "waiting", detail: expect.stringContaining("on disk in the window") },
    });
    const figures = { rule: 1, name: "slow", inputSeries: 3, outputSeries: 2, openWindows: 1, samplesIn: 3, late: 0 };
    expect((await client.status({ tenant: "open" })).aggregation[0]).toMatchObject(figures);
    expect(await client.metrics()).toContain(
      'telemetry_relay_aggregation_input_series{destination="central",rule="1",tenant="open"} 3',
    );
    const { stdout } = await runCli(["status", "--url", relay.url, "--tenant", "open"], {
      env: { RELAY_TOKEN: ADMIN },
    });
    expect(stdout).toMatch(/central +rule 1: slow +3 +2 +1 +0/);
    expect(arrivedOf("open")).toEqual([]);
  });

  test("trace says delivered only once the backend has the series that it names", async () => {
    await send("closed", [sampleOf("depth", { pod: "a", noise: "1" }, 5, THEN)]);
    const { labels } = await until(async () => {
      const entry = await traced("closed", "depth");
      return entry.delivery.state === "delivered" && entry;
    });
    expect(arrivedOf("closed")).toEqual([labels]);
    expect(labels).toEqual({ __name__: "depth:1s_without_pod_sum", site: "closed" });
  });

  test("a late sample is counted, is a fault, and is not traced as delivered", async () => {
    await send("late", [sampleOf("depth", { pod: "a" }, 5, THEN)]);
    await until(() => arrivedOf("late").length > 0);
    await send("late", [sampleOf("depth", { pod: "b" }, 5, THEN)]);
    expect((await traced("late", 'depth{pod="b"}')).delivery).toMatchObject({
      state: "unconfirmed",
      detail: expect.stringContaining("too late"),
    });
    expect((await client.status({ tenant: "late" })).aggregation[1]).toMatchObject({ late: 1 });
    expect(await faultOf("aggregation_late")).toMatchObject({
      tenant: "late",
      summary: expect.stringContaining("rule 2"),
    });

    const seen = await createClient({ url: relay.url, token: VIEWER }).status();
    expect(seen.faults.map(({ kind }) => kind)).not.toContain("aggregation_late");
    expect(seen.aggregation[1]).toMatchObject({ inputSeries: 0, late: 0 });
  });

  test("a sample from the future is stopped, with a fault", async () => {
    await send("ahead", [sampleOf("depth", { pod: "a" }, 5, Date.now() + 3_600_000)]);
    expect(await traced("ahead", "depth")).toMatchObject({
      reached: false,
      steps: [{ effect: "stopped", detail: expect.stringContaining("ahead of the relay's clock") }],
    });
    expect(await faultOf("aggregation_future")).toMatchObject({ tenant: "ahead" });
    expect((await client.readTenant({ name: "ahead" })).faults).toMatchObject([{ kind: "aggregation_future" }]);
    expect(await client.metrics()).toMatch(/aggregation_ignored_samples_total\{.*reason="future".*"ahead"\} 1/);
  });

  test("so is a native histogram that no output can add up", async () => {
    const histograms = [{ count: { case: "countInt", value: 0n }, timestamp: BigInt(THEN) }];
    await send("native", [{ labels: { __name__: "depth", pod: "a" }, histograms }]);
    expect(await traced("native", "depth")).toMatchObject({ reached: false, steps: [{ effect: "stopped" }] });
    expect(await faultOf("aggregation_unsupported")).toMatchObject({ tenant: "native" });
  });

  test("trace tells a kept input from one that no rule matches, and from one that a rule drops", async () => {
    await send(
      "kept",
      ["kept", "other", "unwanted"].map((name) => sampleOf(name, { pod: "a" }, 5, THEN)),
    );
    const [kept, other, unwanted] = await Promise.all(
      ["kept", "other", "unwanted"].map((name) => traced("kept", name)),
    );
    expect(kept).toMatchObject({ reached: true, labels: { __name__: "kept" }, aggregates: [{ rule: 3 }] });
    expect(other).toMatchObject({ reached: true, steps: [{ detail: "No rule matches it" }] });
    expect(unwanted).toMatchObject({ reached: false, steps: [{ detail: "Rule 4 drops it by its relabelling" }] });
    await until(() => arrivedOf("kept").length === 3);
    expect(arrivedOf("kept")).toEqual([kept.labels, other.labels, kept.aggregates[0].labels]);
  });
});

test("each bound has a fault, which names its tenants and ends ten minutes after it was last met", () => {
  const report = (tenant, lastAt, heldBack?) => ({
    tenant,
    destination: "central",
    heldBack,
    rules: [{ rule: 2, lastAt }],
  });
  const reports = [report("a", { overLimit: 1000 }), report("b", { closedEarly: 1000 }), report("c", {}, "it is full")];
  const faultsAt = (now) => aggregationFaults("central", reports, now).map(({ kind, tenant }) => `${kind} ${tenant}`);
  expect(faultsAt(2000)).toEqual(["aggregation_limit a", "aggregation_windows b", "aggregation_held_back c"]);
  expect(faultsAt(602_000)).toEqual(["aggregation_held_back c"]);
});

describe("the lab", () => {
  const series = 'a_total{pod="1",noise="x"}\na_total{pod="2",noise="y"}\nup';
  const rule = "{match: a_total, interval: 1m, without: [pod], outputs: [total]}";

  test.each([`- ${rule}`, `stream_aggregation:\r\n  - ${rule}\r\n`])(
    "previews %j in a tenant's path",
    async (rules) => {
      expect(await client.previewAggregation({ rules, series, tenant: "lab" })).toMatchObject({
        seriesIn: 3,
        seriesOut: 2,
        rules: [{ inputs: 2, outputs: 1 }],
        outputs: [{ labels: { __name__: "a_total:1m_without_pod_total", site: "lab" }, rule: 0, inputs: [0, 1] }],
        passed: [2],
        warnings: [],
      });
    },
  );

  test("gives check's mistakes and traps, and finds outputs that collide", async () => {
    const preview = (keys) =>
      client.previewAggregation({ rules: `\n- {match: a_total, interval: 1m, ${keys}}`, series });
    await expect(preview("outputs: [unique_samples]")).rejects.toThrow(/line 2: .*"unique_samples" is not supported/);
    expect((await preview("outputs: [sum]")).warnings).toEqual([expect.stringMatching(/^Line 2: .*like a counter/)]);
    const { warnings } = await preview(
      "outputs: [total], output_relabel_configs: [{action: labeldrop, regex: pod|noise}]",
    );
    expect(warnings).toContainEqual(expect.stringContaining("Different aggregates are sent as a_total:1m_total"));
  });

  test("does not show an aggregated series as dropped by a draft of relabel rules", async () => {
    const preview = await client.previewRelabel({ rules: [], series: 'depth{pod="a"}', tenant: "lab" });
    expect(preview).toMatchObject({
      series: [{ destinations: ["central"] }],
      warnings: [expect.stringContaining("aggregates")],
    });
  });
});
