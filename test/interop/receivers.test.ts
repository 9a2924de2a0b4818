import { InfluxDB, Point, setLogger } from "@influxdata/influxdb-client";
import { DiagLogLevel, diag } from "@opentelemetry/api";
import { OTLPMetricExporter as JsonExporter } from "@opentelemetry/exporter-metrics-otlp-http";
import { OTLPMetricExporter as ProtobufExporter } from "@opentelemetry/exporter-metrics-otlp-proto";
import { resourceFromAttributes } from "@opentelemetry/resources";
import { AggregationType, MeterProvider, PeriodicExportingMetricReader } from "@opentelemetry/sdk-metrics";
import { Histogram, Pushgateway, Registry } from "prom-client";
import { describe, expect, onTestFinished, test } from "vitest";
import { formatSeries } from "../../src/model/series.ts";
import { seriesAt } from "../support/metrics.ts";
import { sharedRelay, tokenOf } from "../support/receivers.ts";
import { accepting } from "../support/upstream.ts";

const shared = sharedRelay();
const token = tokenOf("plain");
const headers = { Authorization: `Bearer ${token}` };

/** Each series that arrived, with its value or its histogram. */
const arrived = () =>
  Object.fromEntries(
    seriesAt(shared.upstream).map(({ labels, samples, histograms }) => [
      formatSeries(labels),
      samples?.[0].value ?? histograms[0],
    ]),
  );

function failOnce() {
  shared.upstream.answer = () => {
    shared.upstream.answer = accepting;
    return { status: 503, headers: { "retry-after": "1" } };
  };
}

describe.each([
  ["protobuf", ProtobufExporter],
  ["JSON", JsonExporter],
])("the OpenTelemetry SDK's %s exporter", (_, Exporter) => {
  async function exportOnce(record, options = {}) {
    const exporter = new Exporter({
      url: `${shared.relay.url}/v1/metrics`,
      headers,
      timeoutMillis: 25_000,
      ...options,
    });
    const provider = new MeterProvider({
      resource: resourceFromAttributes({ "service.name": "shop", "process.command_args": ["node", "app.js"] }),
      readers: [new PeriodicExportingMetricReader({ exporter })],
      views: [{ instrumentName: "size", aggregation: { type: AggregationType.EXPONENTIAL_HISTOGRAM } }],
    });
    record(provider.getMeter("test"));
    await provider.shutdown();
  }

  test.each(["none", "gzip"])("delivers each kind of instrument, with the compression %s", async (compression) => {
    function record(meter) {
      meter.createCounter("sent", { unit: "By" }).add(5, { "http.route": "/", ok: true, code: 200, share: 0.5 });
      meter.createUpDownCounter("queue.depth").add(-2);
      meter.createGauge("cpu", { unit: "1" }).record(0.25);
      meter.createHistogram("wait", { unit: "s", advice: { explicitBucketBoundaries: [1] } }).record(1.5);
      const size = meter.createHistogram("size");
      for (const value of [0, 3, 3.001, 3.002]) size.record(value);
    }
    await exportOnce(record, { compression });
    expect(arrived()).toEqual({
      'sent_bytes_total{code="200",http_route="/",job="shop",ok="true",share="0.5"}': 5,
      'queue_depth{job="shop"}': -2,
      'cpu_ratio{job="shop"}': 0.25,
      'wait_seconds_sum{job="shop"}': 1.5,
      'wait_seconds_count{job="shop"}': 1,
      'wait_seconds_bucket{job="shop",le="1"}': 0,
      'wait_seconds_bucket{job="shop",le="+Inf"}': 1,
      'size{job="shop"}': expect.objectContaining({ schema: 8, count: { case: "countInt", value: 4n } }),
      'target_info{job="shop",process_command_args="[\\"node\\",\\"app.js\\"]"}': 1,
    });
  });

  test("logs why its delta points were refused", async () => {
    const warnings = [];
    diag.setLogger({ warn: (...parts) => warnings.push(parts.join(" ")), error() {} }, DiagLogLevel.WARN);
    onTestFinished(() => diag.disable());
    await exportOnce((meter) => meter.createCounter("c").add(1), { temporalityPreference: 0 });
    expect(warnings.join()).toMatch(/Partial Success.*TEMPORALITY_PREFERENCE=cumulative/);
  });

  test("sends again when it is pushed back", async () => {
    failOnce();
    await exportOnce((meter) => meter.createCounter("c").add(1));
    expect(arrived()).toMatchObject({ 'c_total{job="shop"}': 1 });
  });
});

describe("InfluxData's client", () => {
  setLogger({ warn() {}, error() {} });
  const writerOf = (precision, options = {}) =>
    new InfluxDB({ url: shared.relay.url, token }).getWriteApi("org", "bucket", precision, options);

  test.each(["ns", "us", "ms", "s"])("delivers each type of field at the precision %s, gzipped", async (precision) => {
    const writer = writerOf(precision, { gzipThreshold: 0 });
    const point = new Point("pump room").tag("at", "a=b, c").timestamp(new Date(1_798_100_000_000));
    point.floatField("f", 0.1).intField("i", -2).uintField("u", 3).booleanField("b", true).stringField("s", 'a "b"\nc');
    writer.writePoint(point);
    await writer.close();
    expect(seriesAt(shared.upstream)).toEqual(
      Object.entries({ b: 1, f: 0.1, i: -2, u: 3 }).map(([field, value]) => ({
        labels: { __name__: `pump room_${field}`, at: "a=b, c" },
        samples: [{ value, timestamp: 1_798_100_000_000 }],
      })),
    );
  });

  test("shows which line was bad, and does not send it again", async () => {
    const writer = writerOf("ns");
    writer.writeRecords(["a b=1", "a b=oops"]);
    await expect(writer.close()).rejects.toMatchObject({ statusCode: 400, message: expect.stringContaining("line 2") });
    expect(shared.upstream.requests).toHaveLength(1);
  });
});

test("prom-client pushes, adds and deletes", async () => {
  const registry = new Registry();
  new Histogram({ name: "took", help: "Help.", buckets: [1], registers: [registry] }).observe(2);
  const gateway = new Pushgateway(shared.relay.url, { headers }, registry);
  const group = { jobName: "nightly backup", groupings: { path: "/var/lib" } };
  for (const method of ["push", "pushAdd", "delete"]) await gateway[method](group);
  expect(shared.upstream.requests).toHaveLength(2);
  expect(arrived()).toMatchObject({ 'took_bucket{job="nightly backup",le="+Inf",path="/var/lib"}': 1 });
});
