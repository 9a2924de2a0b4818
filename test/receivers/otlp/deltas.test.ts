import { OTLPMetricExporter as JsonExporter } from "@opentelemetry/exporter-metrics-otlp-http";
import { OTLPMetricExporter as ProtobufExporter } from "@opentelemetry/exporter-metrics-otlp-proto";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { AggregationType, MeterProvider, PeriodicExportingMetricReader } from "@opentelemetry/sdk-metrics";
import { beforeAll, expect, test } from "vitest";
import { until } from "../../../scripts/rig/until.ts";
import { createClient } from "../../../src/client/index.ts";
import { formatSeries } from "../../../src/model/series.ts";
import { range } from "../../support/channels.ts";
import { seriesAt } from "../../support/metrics.ts";
import { counterOf, nanos, pointOf, requestOf } from "../../support/otlp.ts";
import { tokenOf } from "../../support/receivers.ts";
import { startRelay } from "../../support/relay.ts";
import { startUpstream } from "../../support/upstream.ts";

const ADMIN = "admin-token-of-this-test";
const DELTA = { temporalityPreference: 0 };
const THEN = Math.floor(Date.now() / 1000) * 1000 - 600_000;

let relay;
let upstream;

beforeAll(async () => {
  upstream = await startUpstream();
  const tenants = [
    ...["protobuf", "JSON", "repeats", "summed"].map((name) => ({ name, token: tokenOf(name) })),
    { name: "limited", token: tokenOf("limited"), limits: { samples_per_second: 1 } },
  ];
  const stream_aggregation = [{ match: "hits_total", interval: "1s", without: ["pod"], outputs: ["increase"] }];
  const remote_write = [
    {
      name: "staged",
      url: `${upstream.url}/staged`,
      queue_config: { batch_send_deadline: "10ms" },
      stream_aggregation,
    },
    { name: "proxied", url: `${upstream.url}/proxied`, mode: "proxy", tenants: ["repeats"] },
  ];
  relay = await startRelay({ config: { auth: { admin_token: ADMIN }, tenant_label: "site", tenants, remote_write } });
});

/** The newest value of each of a tenant's series, or a histogram's count and sum. */
function newestOf(tenant, path = "/staged") {
  const own = seriesAt(upstream, path).filter(
    ({ labels }) => labels.site === tenant && labels.__name__ !== "target_info",
  );
  return Object.fromEntries(
    own.map(({ labels: { site, job, ...labels }, samples, histograms }) => [
      formatSeries(labels),
      samples?.at(-1).value ?? [Number(histograms.at(-1).count.value), histograms.at(-1).sum],
    ]),
  );
}

const expectNewest = (tenant) => expect.poll(() => newestOf(tenant), { timeout: 45_000 });
const pointAt = (ms, asDouble, labels = {}) => pointOf(labels, { asDouble, timeUnixNano: nanos(THEN + ms) });

async function post(tenant, metrics) {
  const sender = createClient({ url: relay.url, token: tokenOf(tenant) });
  return JSON.parse(
    Buffer.from(await sender.writeOtlp({ body: JSON.stringify(requestOf(metrics)), json: true })).toString(),
  );
}

test.each([
  ["protobuf", ProtobufExporter],
  ["JSON", JsonExporter],
])("the OpenTelemetry SDK's deltas, as %s, become cumulative series, through a kill", async (tenant, Exporter) => {
  const headers = { authorization: `Bearer ${tokenOf(tenant)}` };
  const exporter = new Exporter({ url: `${relay.url}/v1/metrics`, headers, timeoutMillis: 25_000, ...DELTA });
  const provider = new MeterProvider({
    resource: resourceFromAttributes({ "service.name": "shop" }),
    readers: [new PeriodicExportingMetricReader({ exporter })],
    views: [{ instrumentName: "size", aggregation: { type: AggregationType.EXPONENTIAL_HISTOGRAM } }],
  });
  const meter = provider.getMeter("test");
  const [orders, depth] = [meter.createCounter("orders"), meter.createUpDownCounter("depth")];
  const [wait, size] = [
    meter.createHistogram("wait", { advice: { explicitBucketBoundaries: [2] } }),
    meter.createHistogram("size"),
  ];
  for (const amount of [5, 1, 1000]) {
    orders.add(amount);
    depth.add(-amount);
    for (const histogram of [wait, size]) histogram.record(amount);
    await provider.forceFlush({ timeoutMillis: 30_000 });
    if (amount === 1 && tenant === "protobuf") await relay.kill().then(() => relay.restart());
  }
  await provider.shutdown();
  await expectNewest(tenant).toEqual({
    orders_total: 1006,
    depth: -1006,
    'wait_bucket{le="2"}': 1,
    'wait_bucket{le="+Inf"}': 3,
    wait_count: 3,
    wait_sum: 1006,
    size: [3, 1006],
  });
});

test("a delta that is sent twice counts once, and reaches no proxied destination", async () => {
  for (const [ms, value] of [
    [0, 2],
    [0, 2],
    [1000, 3],
  ]) {
    expect(await post("repeats", [counterOf("d", [pointAt(ms, value)], 1), counterOf("c", [pointAt(ms, 7)])])).toEqual(
      {},
    );
  }
  await expectNewest("repeats").toEqual({ d_total: 5, c_total: 7 });
  expect(newestOf("repeats", "/proxied")).toEqual({ c_total: 7 });

  const admin = createClient({ url: relay.url, token: ADMIN });
  const trace = async () => (await admin.trace({ tenant: "repeats", selector: "d_total" })).series[0].destinations;
  await until(async () => (await trace())[0].delivery.state === "delivered");
  expect(await trace()).toMatchObject([
    { reached: true, labels: { __name__: "d_total" } },
    { reached: false, steps: [{ detail: expect.stringContaining("delta_to_proxy") }] },
  ]);
  expect((await admin.status({ tenant: "repeats" })).aggregation.at(-1)).toMatchObject({ rule: "deltas", repeats: 1 });
});

test("a rule adds up deltas", async () => {
  await post("summed", [
    counterOf(
      "hits",
      range(3).map((pod) => pointAt(0, 4, { pod: `${pod}` })),
      1,
    ),
  ]);
  await expectNewest("summed").toEqual({ "hits_total:1s_without_pod_increase": 12 });
});

test("a rate limit takes or refuses a request's deltas together with the rest of it", async () => {
  const points = range(1000).map((n) => pointAt(0, 1, { n: `${n}` }));
  expect(await post("limited", [counterOf("c", points), counterOf("d", [pointAt(0, 4)], 1)])).toEqual({});
  await expectNewest("limited").toMatchObject({ d_total: 4 });
  await expect(post("limited", [counterOf("d", [pointAt(1000, 4)], 1)])).rejects.toMatchObject({ status: 503 });
});
