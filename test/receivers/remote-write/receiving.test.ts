import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import snappy from "snappyjs";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { encodeFramed } from "../../../src/codec/snappy/framed.ts";
import { contentOf, labelsAt, sampleOf, seriesAt, write } from "../../support/metrics.ts";
import { startRelay } from "../../support/relay.ts";
import { decodeWrite, encodeMessage, encodeWrite, FORMATS, STALE, V1, V2 } from "../../support/remote-write.ts";
import { startUpstream } from "../../support/upstream.ts";

let relay;
let upstream;

beforeAll(async () => {
  upstream = await startUpstream();
  const write_relabel_configs = [{ source_labels: ["__name__"], regex: "unwanted", action: "drop" }];
  const destination = { url: `${upstream.url}/write`, mode: "proxy", write_relabel_configs };
  relay = await startRelay({ config: { auth: { anonymous: true }, remote_write: [destination] } });
});
beforeEach(() => {
  upstream.requests.length = 0;
});

const up = sampleOf("up", { job: "loom" });
const recorded = (name) => readFileSync(`test/fixtures/recorded/remote-write/${name}`);
const written = ({ headers }) =>
  ["samples", "histograms", "exemplars"].map((kind) => headers.get(`x-prometheus-remote-write-${kind}-written`));

async function replay({ method, path, headers: { "Content-Length": _, ...headers }, bodyBase64 }) {
  const response = await fetch(relay.url + path, { method, headers, body: Buffer.from(bodyBase64, "base64") });
  return { status: response.status, headers: response.headers, text: await response.text() };
}

test.for(["/api/v1/write", "/api/v1/push", "/api/v1/receive"])("%s sends on the very bytes that came", async (path) => {
  const body = recorded("every-kind.v1.snappy");
  const answer = await write(relay, body, { path });
  expect([answer.status, written(answer)]).toEqual([204, [null, null, null]]);
  expect(upstream.requests.map((request) => request.body)).toEqual([body]);
  expect(upstream.requests[0].headers).toMatchObject({
    "content-encoding": "snappy",
    "content-type": "application/x-protobuf",
    "x-prometheus-remote-write-version": "0.1.0",
    "user-agent": expect.stringMatching(/^telemetry-relay\//),
  });
});

test("answers the HEAD of an early draft's negotiation", async () => {
  expect((await fetch(`${relay.url}/api/v1/write`, { method: "HEAD" })).status).toBe(200);
});

describe("headers", () => {
  test.for([
    [V1, ""],
    [V1, "Application/X-Protobuf"],
    [V1, "application/x-protobuf; charset=utf-8"],
    [V1, 'application/x-protobuf ; proto="prometheus.WriteRequest"'],
    [V2, 'APPLICATION/X-PROTOBUF; charset=utf-8; Proto="io.prometheus.write.v2.Request"'],
  ])("takes %s as `%s`", async ([format, contentType]) => {
    expect((await write(relay, [up], { format, headers: { "content-type": contentType } })).status).toBe(204);
    expect(seriesAt(upstream)).toEqual([up]);
  });

  test.for([
    [{ "content-type": "application/json" }, /Content-Type "application\/json".*application\/x-protobuf/],
    [{ "content-type": "text/plain" }, /\/api\/v1\/import\/prometheus/],
    [{ "content-encoding": "gzip" }, /Content-Encoding "gzip".*snappy or zstd/],
  ])("refuses %o with 415 and the fix", async ([headers, message]) => {
    const answer = await write(relay, gzipSync(encodeMessage(V1, [up])), { headers });
    expect(answer).toMatchObject({ status: 415, text: expect.stringMatching(message) });
    expect(upstream.requests).toEqual([]);
  });
});

describe.for(FORMATS)("%s", (format) => {
  test("takes framed Snappy where a block belongs", async () => {
    expect((await write(relay, encodeFramed(encodeMessage(format, [up])), { format })).status).toBe(204);
    expect(seriesAt(upstream)).toEqual([up]);
  });

  test.for([[[]], [[0]]])("answers the probe %j with 204 and sends nothing on", async ([bytes]) => {
    expect((await write(relay, Uint8Array.from(bytes), { format })).status).toBe(204);
    expect(upstream.requests).toEqual([]);
  });

  test("sorts labels, removes empty ones, and keeps UTF-8 names and stale markers", async () => {
    const labels = { zone: "b", "k8s.pod.名": "ü", empty: "", __name__: "http.server.duration" };
    await write(relay, [{ labels, samples: [{ value: STALE, timestamp: 5 }] }], { format });
    const [series] = seriesAt(upstream);
    expect(Object.entries(series.labels)).toEqual([
      ["__name__", "http.server.duration"],
      ["k8s.pod.名", "ü"],
      ["zone", "b"],
    ]);
    expect(series.samples).toEqual([{ value: STALE, timestamp: 5 }]);
  });

  test("delivers a series that has only exemplars", async () => {
    const series = { labels: up.labels, exemplars: [{ labels: { trace_id: "a1" }, value: 2, timestamp: 5 }] };
    expect((await write(relay, [series], { format })).status).toBe(204);
    expect(seriesAt(upstream)).toEqual([series]);
  });

  test.for([
    ["a repeated label name", [...Object.entries(up.labels), ["job", "again"]], /job/],
    ["no metric name", { job: "loom" }, /metric name|__name__/],
    ["invalid UTF-8", { __name__: "up", job: "@@@@" }, /UTF-8/],
  ])("refuses a series with %s and delivers the rest", async ([, labels, reason]) => {
    const message = Buffer.from(encodeMessage(format, [{ ...up, labels }, up]));
    if (message.includes("@@@@")) message[message.indexOf("@@@@")] = 0xff;
    const answer = await write(relay, snappy.compress(message), { format });
    expect(answer).toMatchObject({ status: 400, text: expect.stringMatching(/^1 series refused/) });
    expect(answer.text).toMatch(reason);
    expect(written(answer)[0]).toBe(format === V2 ? "1" : null);
    expect(seriesAt(upstream)).toEqual([up]);
  });

  test.for([
    ["damaged Snappy", () => encodeWrite(format, [up]).subarray(0, 20), 400, /Snappy/],
    ["a body that is not compressed", () => encodeMessage(format, [up]), 400, /Snappy/],
    ["damaged protobuf", () => snappy.compress(encodeMessage(format, [up]).slice(0, -3)), 400, /protobuf/],
    ["a declared length of 4 GiB", () => Uint8Array.of(0xff, 0xff, 0xff, 0xff, 0x0f, 0, 0), 413, /16 MiB/],
    ["a Snappy bomb", () => snappy.compress(new Uint8Array(17 * 2 ** 20)), 413, /16 MiB/],
    ["a framed Snappy bomb", () => encodeFramed(new Uint8Array(17 * 2 ** 20)), 413, /16 MiB/],
  ])("refuses %s, names the cause, and serves the next request", async ([, body, status, cause]) => {
    expect(await write(relay, body(), { format })).toMatchObject({ status, text: expect.stringMatching(cause) });
    expect((await write(relay, [up], { format })).status).toBe(204);
    expect(seriesAt(upstream)).toEqual([up]);
  });
});

test("delivers a request that has only metadata", async () => {
  const metadata = [{ family: "up", type: 2, help: "Whether it is.", unit: "" }];
  expect((await write(relay, [], { metadata })).status).toBe(204);
  expect(upstream.requests.map(contentOf)).toEqual([{ series: [], metadata }]);
});

test("reads a 2.0 body that is labelled 1.0", async () => {
  expect((await write(relay, encodeWrite(V2, [up]), { format: V1 })).status).toBe(204);
  expect(seriesAt(upstream)).toEqual([up]);
});

test("gives a 2.0 sender Written headers with a 413 and a 503 too", async () => {
  const tooLarge = await write(relay, Uint8Array.of(0xff, 0xff, 0xff, 0xff, 0x0f, 0, 0), { format: V2 });
  expect([tooLarge.status, written(tooLarge)]).toEqual([413, ["0", "0", "0"]]);
  const { answer } = upstream;
  upstream.answer = () => ({ status: 500 });
  const failed = [await write(relay, [up], { format: V2 }), await write(relay, [up])];
  upstream.answer = answer;
  expect(failed.map((one) => [one.status, written(one)[0]])).toEqual([
    [503, "0"],
    [503, null],
  ]);
});

test("refuses a histogram whose count is not the sum of its buckets, and delivers the rest", async () => {
  const histogram = { count: { case: "countInt", value: 5n }, positiveSpans: [{ length: 1 }], positiveDeltas: [2n] };
  const answer = await write(relay, [{ labels: { __name__: "wait" }, histograms: [histogram] }, up], { format: V2 });
  expect([answer.status, written(answer)]).toEqual([400, ["1", "0", "0"]]);
  expect(answer.text).toContain("count is not the sum of its buckets");
  expect(seriesAt(upstream)).toEqual([up]);
});

test("counts what a rule dropped as written", async () => {
  const exemplars = [{ labels: {}, value: 1, timestamp: 5 }];
  const unwanted = { ...sampleOf("unwanted"), exemplars };
  const histogram = { labels: { __name__: "unwanted", kind: "native" }, histograms: [{ timestamp: 5n }] };
  const answer = await write(relay, [up, unwanted, histogram], { format: V2 });
  expect([answer.status, written(answer)]).toEqual([204, ["2", "1", "1"]]);
  expect(labelsAt(upstream)).toEqual([up.labels]);
});

test("refuses a few symbols that are referenced so often that they would not fit written out", async () => {
  const series = Array.from({ length: 20_000 }, () => sampleOf("up", { big: "x".repeat(60_000) }));
  expect((await write(relay, series, { format: V2 })).status).toBe(413);
  expect(upstream.requests).toEqual([]);
});

describe("the recorded requests of vmagent", () => {
  const exchanges = JSON.parse(recorded("vmagent.json"));

  test.for(exchanges.map(({ note, request }) => [note, request]))("%s", async ([note, request]) => {
    const [, series, metadata] = /(\d+) series, (\d+) metadata/.exec(note).map(Number);
    expect((await replay(request)).status).toBe(204);
    const mislabelled = { ...request, headers: { ...request.headers, "Content-Encoding": "snappy" } };
    expect((await replay(mislabelled)).status).toBe(204);
    const counts = upstream.requests.map(contentOf).map((content) => [content.series.length, content.metadata.length]);
    expect(counts).toEqual([
      [series, metadata],
      [series, metadata],
    ]);
  });
});

describe("the requests recorded against Prometheus's receiver", () => {
  // Where the relay's answer differs on purpose. Prometheus refused the every-kind samples only for their age.
  const OWN_STATUS = [
    [/body of zero bytes|framed Snappy|^every-kind/, 204],
    [/v1, duplicate label name/, 400],
  ];

  test.for(JSON.parse(recorded("prometheus3-receiver.json")))("$note", async ({ note, request, response }) => {
    const own = OWN_STATUS.find(([pattern]) => pattern.test(note));
    const answer = await replay(request);
    expect(answer.status).toBe(own?.[1] ?? response.status);
    const samples = response.headers["X-Prometheus-Remote-Write-Samples-Written"];
    if (samples !== undefined && !own) expect(written(answer)[0]).toBe(samples);
    if (/Stored: \{/.test(note)) expect(labelsAt(upstream)).toMatchObject([{ __name__: "loom_picks_total" }]);
    if (/symbol reference|odd number/.test(note)) expect(answer.text).toMatch(/symbol|odd/);
  });
});

test("sends every kind of 2.0 series to a 1.0 destination, a custom-bucket histogram as classic series", async () => {
  const body = recorded("every-kind.v2.snappy");
  expect((await write(relay, body, { format: V2 })).status).toBe(204);
  const { series } = decodeWrite(V2, body);
  const custom = series.filter(({ histograms }) => histograms?.some(({ schema }) => schema === -53));
  const arrived = labelsAt(upstream);
  expect(custom).not.toEqual([]);
  for (const one of series) {
    const bucket = { ...one.labels, __name__: `${one.labels.__name__}_bucket`, le: "+Inf" };
    expect(arrived).toContainEqual(custom.includes(one) ? bucket : one.labels);
  }
});
