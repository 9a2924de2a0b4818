import { beforeAll, beforeEach, expect, test } from "vitest";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { awaitSeries, labelsAt, sampleOf, V2_MESSAGE, write } from "../support/metrics.ts";
import { readOwnMetrics } from "../support/own-metrics.ts";
import { startRelay } from "../support/relay.ts";
import { accepting, startUpstream } from "../support/upstream.ts";

const ADMIN = "admin-token-of-this-test";
const as = (name) => ({ token: `the-token-of-tenant-${name}` });
const byName = (action, regex) => ({ action, source_labels: ["__name__"], regex });

let relay;
let upstream;
let client;

beforeAll(async () => {
  upstream = await startUpstream();
  const to = (name, keys) => ({ name, url: `${upstream.url}/${name}`, ...keys });
  const rules = [byName("drop", "debug_.*"), { target_label: "stage", replacement: "tenant" }];
  const config = {
    auth: { admin_token: ADMIN },
    tenants: [
      { name: "mill", ...as("mill"), write_relabel_configs: rules },
      ...["kiln", "lone"].map((name) => ({ name, ...as(name) })),
    ],
    remote_write: [
      to("all", {
        tenants: ["mill", "kiln"],
        tenant_header: "THANOS-TENANT",
        queue_config: { batch_send_deadline: "10ms" },
      }),
      to("alerts", {
        tenants: ["mill"],
        mode: "proxy",
        protobuf_message: V2_MESSAGE,
        write_relabel_configs: [byName("keep", "up"), { source_labels: ["stage"], target_label: "after" }],
      }),
    ],
  };
  relay = await startRelay({ config });
  client = createClient({ url: relay.url, token: ADMIN });
});
beforeEach(() => {
  upstream.requests.length = 0;
  upstream.answer = accepting;
});

test("applies the tenant's rules, then each destination's, and counts each drop under its rule", async () => {
  await write(relay, [sampleOf("up"), sampleOf("debug_x"), sampleOf("load")], as("mill"));
  await awaitSeries(upstream, 2, "/all");
  expect(labelsAt(upstream, "/all")).toEqual(["up", "load"].map((__name__) => ({ __name__, stage: "tenant" })));
  expect(labelsAt(upstream, "/alerts")).toEqual([{ __name__: "up", after: "tenant", stage: "tenant" }]);
  const headersAt = (path) => upstream.requests.find((request) => request.path === path).headers;
  expect(headersAt("/all")).toMatchObject({ "thanos-tenant": "mill", "content-type": "application/x-protobuf" });
  expect(headersAt("/alerts")["content-type"]).toContain(V2_MESSAGE);
  expect(headersAt("/alerts")).not.toHaveProperty("thanos-tenant");

  const counters = async () =>
    Object.fromEntries(
      (await client.status()).destinations.map(({ name, counters, filteredBy }) => [name, { ...counters, filteredBy }]),
    );
  await expect.poll(counters, { timeout: 30_000 }).toMatchObject({
    all: { accepted: 3, delivered: 2, filteredBy: { tenant_rule_1: 1 } },
    alerts: { accepted: 3, delivered: 1, filteredBy: { tenant_rule_1: 1, destination_rule_1: 1 } },
  });
});

test("sends a tenant only to the destinations that list it", async () => {
  await write(relay, [sampleOf("up")], as("kiln"));
  await awaitSeries(upstream, 1);
  expect(upstream.requests.map(({ path }) => path)).toEqual(["/all"]);
});

test("refuses data that has nowhere to go with 503 and the reason", async () => {
  const answer = await write(relay, [sampleOf("up")], as("lone"));
  expect(answer).toMatchObject({ status: 503, text: expect.stringMatching(/"lone" have nowhere to go.*remote_write/) });
  expect(answer.headers.get("retry-after")).toBe("30");
});

test("fails a request that one destination failed, and does not stage its repeat again for the other", async () => {
  upstream.answer = ({ path }) => (path === "/alerts" ? { status: 500 } : accepting());
  const series = [sampleOf("up", { try: "twice" })];
  expect((await write(relay, series, as("mill"))).status).toBe(503);
  upstream.answer = accepting;
  expect((await write(relay, series, as("mill"))).status).toBe(204);
  await write(relay, [sampleOf("last")], as("mill"));
  await until(() => labelsAt(upstream, "/all").some(({ __name__ }) => __name__ === "last"));
  expect(labelsAt(upstream, "/all").map(({ __name__ }) => __name__)).toEqual(["up", "last"]);
  expect(labelsAt(upstream, "/alerts")).toHaveLength(1);
});

test("counts the native histograms that /federate cannot hold", async () => {
  const open = await startRelay();
  const histogram = { labels: { __name__: "wait" }, histograms: [{ timestamp: 5n }, { timestamp: 6n }] };
  expect((await write(open, [histogram, sampleOf("up")])).status).toBe(204);
  const { sum } = await readOwnMetrics(createClient(open));
  expect(sum("translation_changes_total", { destination: "/federate", kind: "native_histogram" })).toBe(2);
});
