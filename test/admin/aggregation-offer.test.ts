import { beforeAll, expect, test } from "vitest";
import { createClient } from "../../src/client/index.ts";
import { checkConfig } from "../../src/config/check.ts";
import { matchesLabels, parseSelector } from "../../src/policy/selector.ts";
import { range } from "../support/channels.ts";
import { runCli } from "../support/cli.ts";
import { sampleOf, write } from "../support/metrics.ts";
import { startRelay } from "../support/relay.ts";
import { startUpstream } from "../support/upstream.ts";

const ADMIN = "admin-token-of-this-test";
const as = (name) => ({ token: `the-token-of-tenant-${name}` });
const onPods = (pods, name, labels = {}) =>
  range(pods).map((pod) => sampleOf(name, { pod: `api-${pod}`, instance: `10.0.0.${pod}:80`, ...labels }));

let relay;
let client;

beforeAll(async () => {
  const { url } = await startUpstream();
  const write_relabel_configs = [{ source_labels: ["__name__"], regex: "old_(.*)", target_label: "__name__" }];
  const tenants = ["mixed", "large", "odd"].map((name) => ({ name, ...as(name), write_relabel_configs }));
  relay = await startRelay({
    config: { auth: { admin_token: ADMIN }, tenants, remote_write: [{ url, mode: "proxy" }] },
  });
  client = createClient({ url: relay.url, token: ADMIN });
});

async function offerFor(tenant, label) {
  return (await client.cardinality({ tenant })).labels.find(({ name }) => name === label).aggregation;
}

/** The rules that `check` reads when the text is pasted, of which it must have nothing to say. */
function pasted(rule) {
  const { value, findings } = checkConfig(`auth: {admin_token_env: A}
tenants: [{name: a, token_env: B}]
remote_write:
  - url: http://backend/api/v1/write
    stream_aggregation:
${rule.replace(/^(?=.)/gm, "      ")}`);
  expect(findings).toEqual([]);
  return value.remote_write[0].stream_aggregation;
}

test("offers counters a total and gauges a sum, without the labels that stand for the same pod", async () => {
  const histograms = [{ count: { case: "countInt", value: 0n }, timestamp: 1n }];
  const series = [
    ...["200", "500"].flatMap((code) => onPods(20, "old_requests_total", { code })),
    ...["1", "+Inf"].flatMap((le) => onPods(20, "wait_bucket", { le })),
    ...["wait_sum", "wait_count", "thread_count", "up", "build_info"].flatMap((name) => onPods(20, name)),
    ...onPods(20, "gc_seconds", { quantile: "0.5" }),
    ...onPods(20, "size").map(({ labels }) => ({ labels, histograms })),
  ];
  expect(await write(relay, series, as("mixed"))).toMatchObject({ status: 204 });
  const offer = await offerFor("mixed", "pod");
  expect(offer).toMatchObject({
    series: 160,
    seriesAfter: 8,
    advice: expect.stringContaining("also removes instance"),
  });
  const without = ["instance", "pod"];
  expect(pasted(offer.rule)).toMatchObject([
    { match: ["requests_total", "size", "wait_bucket", "wait_count", "wait_sum"], without, outputs: ["total"] },
    { match: ["thread_count"], without, outputs: ["sum"] },
  ]);
  expect(await offerFor("mixed", "le")).toBeUndefined();

  const env = { RELAY_ADMIN_TOKEN: ADMIN };
  const ask = (...flags) => runCli(["cardinality", "--url", relay.url, "--tenant", "mixed", ...flags], { env });
  expect((await ask()).stdout).toMatch(/pod +160 +8 +152/);
  expect((await ask("--aggregate", "pod")).stdout).toBe(offer.rule);
});

test("estimates the saving from a sample when there are many series", async () => {
  const series = range(500).flatMap((path) => onPods(40, "requests_total", { path: `/${path}` }));
  await write(relay, series, as("large"));
  const offer = await offerFor("large", "pod");
  expect(Math.abs(offer.series / 20_000 - 1)).toBeLessThan(0.05);
  expect(Math.abs(offer.seriesAfter / 500 - 1)).toBeLessThan(0.1);
});

test("a sender's names stay text in the rule", async () => {
  const [metric, label] = ['a.b"\n\u001b[2J\\: #_total', '], outputs: [max]\n"'];
  const series = range(10).map((n) => sampleOf(metric, { [label]: `${n}` }));
  await write(relay, series, as("odd"));
  const { rule } = await offerFor("odd", label);
  expect(rule).not.toContain("\u001b");
  const [{ match, without, outputs }] = pasted(rule);
  expect({ without, outputs }).toEqual({ without: [label], outputs: ["total"] });
  expect(matchesLabels(parseSelector(match[0]), { __name__: metric })).toBe(true);
});
