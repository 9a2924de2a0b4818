import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { create, toBinary } from "@bufbuild/protobuf";
import snappy from "snappyjs";
import { describe, expect, test } from "vitest";
import { buildReport } from "../../scripts/rig/suse-report.ts";
import { WriteRequestSchema } from "../../src/codec/generated/prometheus/write_pb.ts";
import { runCli } from "../support/cli.ts";
import { clientReports, currentExchanges, exchanges2024 } from "../support/suse-recordings.ts";

const recorded = (path) => readFileSync(`test/fixtures/recorded/${path}`);
const bodiesOf = (path) =>
  JSON.parse(recorded(path).toString())
    .filter(({ request }) => request.bodyBase64)
    .map(({ request }) => Buffer.from(request.bodyBase64, "base64"));
const inspect = (input, ...flags) => runCli(["inspect", "-", ...flags], { input });
const V2 = recorded("remote-write/every-kind.v2.snappy");

function message(...labelSets) {
  const timeseries = labelSets.map((pairs) => ({
    labels: pairs.map(([name, value]) => ({ name, value })),
    samples: [{ value: 1, timestamp: 1000n }],
  }));
  return toBinary(WriteRequestSchema, create(WriteRequestSchema, { timeseries }));
}

describe.each([1, 2])("remote write %i.0", (version) => {
  const body = recorded(`remote-write/every-kind.v${version}.snappy`);

  test("gives the labels, samples and exemplars that Prometheus decodes", async () => {
    const { timeseries } = JSON.parse(recorded(`remote-write/every-kind.v${version}.json`).toString());
    const labelsOf = (list) => Object.fromEntries(list.map(({ name, value }) => [name, value]));
    const point = ({ value, timestamp }) => ({ timestamp, value: value.readable.replace("stale NaN", "stale") });
    const { code, json } = await inspect(body, "--json");
    expect(code).toBe(0);
    expect(json()).toMatchObject({
      kind: `remote-write-${version}`,
      wrappers: ["block Snappy"],
      counts: { series: 19, histograms: 4, staleMarkers: 2 },
      series: timeseries.map(({ labels, samples, exemplars }) => ({
        labels: labelsOf(labels),
        samples: samples.map(point),
        exemplars: exemplars.map((exemplar) => ({ ...point(exemplar), labels: labelsOf(exemplar.labels) })),
      })),
    });
  });

  test("tells a stale marker from NaN, and gives each bucket its bounds and its own count", async () => {
    const { stdout } = await inspect(body);
    expect(stdout).toContain('kiln_special{job="kiln",kind="stale"} stale 1750000000000\n');
    expect(stdout).toContain('kiln_special{job="kiln",kind="nan"} NaN 1750000000000\n');
    expect(stdout).toContain('kiln_retired_seconds{job="kiln"} stale 1750000000000\n');
    expect(stdout).toContain("{count:11, sum:48.5, [-Inf,0.5]:2, (0.5,1]:5, (2.5,10]:3, (10,+Inf]:1}");
    expect(stdout).toContain(
      "{count:12.25, sum:-310.5, [-256,-16):4.5, [-1,-0.0625):0.5, [-0.0625,-0.00390625):3, [-0.001,0.001]:0.5, " +
        "(0.0625,1]:1.5, (1,16]:2.25}",
    );
    expect(stdout).toContain("gauge in celsius: Chamber temperature.\\u000aSecond line");
  });
});

test("shows a start timestamp", async () => {
  const { stdout } = await inspect(V2, "--match", "kiln_firings_total");
  expect(stdout).toContain('kiln_firings_total{instance="kiln-1:9100",job="kiln"} 1027 1750000000000 st@1749996400000');
  expect(stdout).toContain("# 1 series, 1 sample\n");
});

test("reads one message the same in every compression", async () => {
  const plain = snappy.uncompress(V2);
  const encoded = async (format) => (await runCli(["snappy", "encode", "--format", format], { input: plain })).bytes;
  const { series } = (await inspect(V2, "--json")).json();
  for (const [body, wrappers] of [
    [plain, []],
    [gzipSync(V2), ["gzip", "block Snappy"]],
    [await encoded("framed"), ["framed Snappy"]],
    [await encoded("legacy"), ["framed Snappy"]],
    [await encoded("java"), ["snappy-java's stream"]],
  ]) {
    expect((await inspect(body, "--json")).json()).toMatchObject({ kind: "remote-write-2", wrappers, series });
  }
});

test("reads vmagent's zstd, with series or with metadata alone", async () => {
  const [metadata, series] = bodiesOf("remote-write/vmagent.json");
  expect((await inspect(metadata, "--json")).json().metadata).toHaveLength(3);
  expect((await inspect(series, "--json")).json()).toMatchObject({ wrappers: ["zstd"], counts: { series: 17 } });
});

test("reads a Telemeter upload, also inside the chunked request that carried it", async () => {
  const [upload] = bodiesOf("telemeter/upload.json");
  const head = "POST /upload HTTP/1.1\r\nAuthorization: Bearer s3cret\r\nTransfer-Encoding: chunked\r\n\r\n";
  const chunks = [upload.subarray(0, 100), upload.subarray(100), Buffer.of()];
  const parts = [head, ...chunks.flatMap((chunk) => [`${chunk.length.toString(16)}\r\n`, chunk, "\r\n"])];
  const { stdout } = await inspect(Buffer.concat(parts.map((part) => Buffer.from(part))));
  expect(stdout).toContain("# Metric families in protobuf in framed Snappy in HTTP");
  expect(stdout).toMatch(/^typed_request_seconds_bucket\{_id=.*,le="0.5",tier="prod"\} 7 1798147470000$/m);
  expect(stdout).not.toContain("s3cret");
});

test("reads exposition text, and invents no timestamp", async () => {
  const { stdout } = await runCli(["inspect", "test/fixtures/recorded/telemeter/federate.txt"]);
  expect(stdout).toContain('shop_temperature_celsius{job="shop",room="no-timestamp"} 20\n');
  expect(stdout).toContain("# shop_orders_total: counter: Orders taken.\n");
  expect((await inspect("up 1 1700000000.5\n# EOF\n")).stdout).toContain("up 1 1700000000500\n");
});

test.each([
  ["today's", currentExchanges],
  ["the 2024", exchanges2024],
])("reads a report of %s SUSE client", async (_, exchanges) => {
  const [body] = clientReports(exchanges);
  const sent = JSON.parse(body);
  expect((await inspect(gzipSync(body), "--json")).json()).toMatchObject({
    kind: "suse-report",
    report: { reportId: sent.header.reportId },
    bundles: sent.telemetryBundles.map(({ header }) => ({ bundleId: header.bundleId })),
  });
});

test("prints an indented payload on one line", async () => {
  const report = JSON.stringify(JSON.parse(readFileSync("examples/report.json", "utf8")), null, "\t");
  expect((await inspect(report)).stdout).toContain('  SLE-SERVER-Info: { "version": 1, "arch": "x86_64",');
});

test("counts everything under --limit and --summary", async () => {
  const limited = await inspect(V2, "--limit", "1");
  expect(limited.stdout).toContain("# 19 series");
  expect(limited.stdout).toContain("... and 18 more");
  const { stdout } = await inspect(V2, "--summary");
  expect(stdout.split("\n").filter((line) => /^[^#]/.test(line))).toEqual([]);
});

test("shows a series that a relay would refuse, says why, and exits 1", async () => {
  const { code, stdout } = await inspect(message([["__name__", "up"]], [["job", "nameless"]]));
  expect(code).toBe(1);
  expect(stdout).toMatch(/# A relay would refuse: .*name/);
  expect(stdout).toContain('{job="nameless"} 1 1000\n');
});

test("shows terminal escapes as text, and keeps them in JSON's own spelling", async () => {
  const hostile = "\u001b[2J\u009b\u202e";
  const report = buildReport({ bundles: [{ tags: [hostile] }] });
  for (const body of [message([["__name__", hostile]]), `up{a="${hostile}"} 1\n`, report]) {
    expect((await inspect(body)).stdout).toContain("\\u001b[2J\\u009b\\u202e");
  }
  const { stdout, json } = await inspect(message([["__name__", hostile]]), "--json");
  expect(stdout).toMatch(/^[ -~\n]+$/);
  expect(json().series[0].labels.__name__).toBe(hostile);
});

test.each([
  ["nothing", "", "it is empty"],
  ["a cut Snappy block", V2.subarray(0, 900), "out of bounds (offset 897)"],
  ["cut protobuf", snappy.compress(snappy.uncompress(V2).subarray(0, 900)), "inside block Snappy is damaged"],
  ["cut gzip", gzipSync(V2).subarray(0, 200), "gzip file is damaged"],
  ["a cut request", "POST / HTTP/1.1\r\nContent-Length: 99\r\n\r\nup 1", "ends before its body"],
  ["prose", "up 1\nhello there, world\n", "line 2"],
  ["other JSON", '{"a": 1}', "not a SUSE report"],
  ["an altered report", buildReport().replace('"version":1', '"version":2'), "checksum"],
])("exits 2 on %s, naming the cause", async (_, body, cause) => {
  expect(await inspect(body)).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining(cause) });
});
