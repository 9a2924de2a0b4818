import { once } from "node:events";
import { createServer } from "node:https";
import { gzipSync } from "node:zlib";
import { fromBinary } from "@bufbuild/protobuf";
import { uncompress } from "snappyjs";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { until } from "../../../scripts/rig/until.ts";
import { WriteRequestSchema } from "../../../src/codec/generated/prometheus/write_pb.ts";
import { METRIC_FAMILY_TYPE } from "../../../src/codec/metric-family/read.ts";
import { KiB, MiB } from "../../../src/model/limits.ts";
import { newAuthority } from "../../support/certificates.ts";
import { delimited, MetricType, pairs } from "../../support/metric-family.ts";
import { HOMES, startRelay } from "../../support/relay.ts";
import { ADMIN_TOKEN, adminJson, held, lastRun } from "../../support/telemeter.ts";
import { startUpstream } from "../../support/upstream.ts";

const SECRET = "source-secret-0123456789";
const base = { auth: { admin_token: ADMIN_TOKEN }, federate: { enabled: true } };
const page = (body, headers = {}) => ({ status: 200, headers, body });
const gzipped = (body) => page(gzipSync(body), { "content-encoding": "gzip" });

const elsewhere = await startUpstream(() => page("elsewhere 1\n"));

const ANSWERS = {
  text: page("plain 1\n", { "content-type": "text/plain; version=0.0.4" }),
  openmetrics: page('open_total 2 # {trace="x"} 1\n# EOF\n', { "content-type": "application/openmetrics-text" }),
  protobuf: page(delimited([{ name: "proto", type: MetricType.GAUGE, metric: [{ gauge: { value: 3 } }] }]), {
    "content-type": METRIC_FAMILY_TYPE,
  }),
  largest: gzipped("largest 4\n#".padEnd(KiB, "x")),
  federate: page(
    '# TYPE h histogram\nh_bucket{le="1",instance="web-1.example:8080",site="page"} 5\nh_count 5\nh_sum 1\n' +
      "# TYPE unmatched gauge\nunmatched 1\n",
  ),
  refused: { status: 403, body: `${SECRET} is not allowed` },
  moved: { status: 302, headers: { location: `${elsewhere.url}/text` } },
  slashed: { status: 307, headers: { location: "/slashless/?page=1" } },
  unfollowed: { status: 302, headers: { location: "/text" } },
  looping: { status: 308, headers: { location: "/looping" } },
  broken: page("fine 1\n<html>\n"),
  large: page("large 1\n#".padEnd(KiB + 1, "x")),
  bomb: gzipped(Buffer.alloc(64 * MiB, "\n")),
  silent: new Promise(() => {}),
};
const SETTINGS = {
  text: { basic_auth: { username: "u", password: SECRET }, headers: { Accept: "text/plain" } },
  federate: {
    match: ['{__name__=~"h_(bucket|count)"}'],
    labels: { site: "job" },
    rename: { h: "latency" },
    anonymize: { labels: ["instance"], salt: "demo-salt" },
    tenant: "own",
  },
  refused: { authorization: { credentials: SECRET } },
  protobuf: { scrape_protocols: ["PrometheusProto", "PrometheusText0.0.4"] },
  slashed: { authorization: { credentials: SECRET } },
  unfollowed: { follow_redirects: false },
  silent: { scrape_timeout: "200ms" },
};

describe.each(HOMES)("under %s", (home) => {
  let relay, source, sink;
  const requestTo = (name) => source.requests.find(({ path }) => path.startsWith(`/${name}?`));

  beforeAll(async () => {
    source = await startUpstream(({ path }) => ANSWERS[/\w+/.exec(path)[0]] ?? page(""));
    sink = await startUpstream();
    const scrape = Object.keys(ANSWERS).map((name) => ({
      name,
      url: `${source.url}/${name}?key=${SECRET}`,
      body_size_limit: "1KiB",
      ...SETTINGS[name],
    }));
    relay = await startRelay({
      home,
      config: { ...base, scrape, remote_write: [{ url: sink.url, tenants: ["own"] }] },
    });
    await fetch(`${relay.url}/healthz`);
    await until(() => source.requests.length >= scrape.length);
  });

  test("reads each format, with the job's credentials and headers", async () => {
    for (const name of ["text", "openmetrics", "protobuf", "largest"]) {
      expect(await lastRun(relay, name)).toMatchObject({ health: "up", samples: 1, url: `${source.url}/${name}` });
    }
    expect(await held(relay, '{__name__=~".+",site=""}')).toEqual(["largest 4", "open_total 2", "plain 1", "proto 3"]);
    expect(requestTo("text").headers).toMatchObject({
      authorization: `Basic ${btoa(`u:${SECRET}`)}`,
      accept: "text/plain",
    });
  });

  test("asks as Prometheus 3 does, and for protobuf only when told to", () => {
    expect(requestTo("openmetrics").headers.accept).toBe(
      "application/openmetrics-text;version=1.0.0;escaping=allow-utf-8;q=0.6," +
        "application/openmetrics-text;version=0.0.1;q=0.5,text/plain;version=1.0.0;escaping=allow-utf-8;q=0.4," +
        "text/plain;version=0.0.4;q=0.3,*/*;q=0.2",
    );
    expect(requestTo("protobuf").headers.accept).toMatch(/^[^,]*MetricFamily[^,]*,text\/plain[^,]*,\*/);
  });

  test("follows a redirect within the origin, with its credentials", async () => {
    expect(await lastRun(relay, "slashed")).toMatchObject({ health: "up" });
    expect(requestTo("slashless/")).toMatchObject({
      path: "/slashless/?page=1",
      headers: { authorization: `Bearer ${SECRET}` },
    });
  });

  test("matches, labels, renames and anonymizes, and sends on the metadata of what is left", async () => {
    expect(await lastRun(relay, "federate")).toMatchObject({ health: "up", samples: 2 });
    expect(new URL(requestTo("federate").path, source.url).searchParams.getAll("match[]")).toEqual(
      SETTINGS.federate.match,
    );
    expect(await held(relay, '{site!=""}')).toEqual([
      'latency_bucket{instance="BMQq3A3MfWGx",le="1.0",site="job"} 5',
      'latency_count{site="job"} 5',
    ]);
    const metadata = () =>
      sink.accepted().flatMap(({ body }) => fromBinary(WriteRequestSchema, uncompress(body)).metadata);
    expect(await until(() => metadata().length > 0 && metadata())).toMatchObject([
      { metricFamilyName: "latency", type: 3 },
    ]);
  });

  test.each([
    ["refused", "source", "the source answered 403: <secret> is not allowed"],
    ["moved", "source", `the source answered 302: redirected to ${elsewhere.url}/text`],
    ["unfollowed", "source", "the source answered 302: redirected to /text"],
    ["looping", "source", "the source answered 308: redirected to /looping"],
    ["broken", "page", 'cannot read the page: line 2: expected a metric name, found "<html>"'],
    ["large", "page", "the page is over 1 KiB: narrow `match`, or raise body_size_limit"],
    ["bomb", "page", "the page is over 1 KiB: narrow `match`, or raise body_size_limit"],
    ["silent", "source", "cannot ask the source: no answer within 0.2 s"],
  ])("shows why the job %s fails", async (name, lastErrorCode, lastError) => {
    expect(await lastRun(relay, name)).toMatchObject({ health: "down", lastErrorCode, lastError });
    await until(() => relay.output().includes(`"event":"scrape_failed","scrape":"${name}"`));
    expect(relay.output() + JSON.stringify(await adminJson(relay, "/admin/scrapes"))).not.toContain(SECRET);
  });
});

/** What a destination gets from one run of a job on a source that gives this answer. */
async function forwarded(answer, settings) {
  const [source, sink] = [await startUpstream(() => answer), await startUpstream()];
  const scrape = [{ name: "job", url: source.url, ...settings }];
  const relay = await startRelay({ config: { ...base, scrape, remote_write: [{ url: sink.url, mode: "proxy" }] } });
  expect(await lastRun(relay, "job")).toMatchObject({ health: "up" });
  await relay.stop();
  return fromBinary(WriteRequestSchema, uncompress(sink.accepted()[0].body));
}

const INSTANCE = "web-1.example:8080";
const exemplar = { label: pairs({ instance: INSTANCE, trace: "x" }), value: 1 };

test.each([
  ["OpenMetrics", page(`c_total{instance="${INSTANCE}"} 1 # {instance="${INSTANCE}",trace="x"} 1\n# EOF\n`)],
  [
    "protobuf",
    page(delimited([{ name: "c_total", metric: [{ label: pairs({ instance: INSTANCE }), counter: { exemplar } }] }]), {
      "content-type": METRIC_FAMILY_TYPE,
    }),
  ],
])("anonymizes the labels of exemplars too, in %s", async (_, answer) => {
  const { timeseries } = await forwarded(answer, { anonymize: { labels: ["instance"], salt: "demo-salt" } });
  expect(timeseries).toMatchObject([
    {
      labels: pairs({ __name__: "c_total", instance: "BMQq3A3MfWGx" }),
      exemplars: [{ labels: pairs({ instance: "BMQq3A3MfWGx", trace: "x" }) }],
    },
  ]);
});

test("renames the metadata of an OpenMetrics counter with its series, and only then", async () => {
  const families = ["a", "b", "c"].map((name) => `# TYPE ${name} counter\n${name}_total 1\n`);
  const rename = { a_total: "x_total", b_total: "y", c: "z" };
  const { metadata } = await forwarded(page(`${families.join("")}# EOF\n`), { rename });
  expect(metadata.map(({ metricFamilyName }) => metricFamilyName)).toEqual(["x", "y", "c"]);
});

test.each(HOMES)("goes on after a crash under %s with no request, and stops when it is removed", async (home) => {
  const source = await startUpstream(() => page("a 1\n"));
  const job = (name) => ({ name, url: `${source.url}/${name}`, interval: "200ms" });
  const scrapes = (name) => source.requests.filter(({ path }) => path === `/${name}`).length;
  const relay = await startRelay({ home, config: { ...base, scrape: [job("kept"), job("removed")] } });
  if (home !== "serve") await fetch(`${relay.url}/healthz`);
  await until(() => scrapes("kept") >= 2 && scrapes("removed") >= 2);

  await relay.kill();
  await relay.restart({ config: { ...base, scrape: [job("kept")] } });
  source.requests.length = 0;
  await until(() => scrapes("kept") >= 3);
  expect(scrapes("removed")).toBe(0);
  await relay.stop();
});

test("starts by itself behind client certificates, and scrapes with a private CA and its own certificate", async () => {
  const authority = newAuthority();
  const server = authority.issue("server", "IP:127.0.0.1");
  const callers = [];
  const source = createServer({ ...server.pem, ca: authority.ca, requestCert: true }, (request, response) => {
    callers.push(request.socket.getPeerCertificate().subject.CN);
    response.end("a 1\n");
  });
  await once(source.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => source.close().closeAllConnections());

  const url = `https://127.0.0.1:${source.address().port}/metrics`;
  const { ca_file } = authority;
  const scrape = [
    { name: "trusting", url, tls_config: { ca_file, ...authority.issue("scraper").files } },
    { name: "untrusting", url },
  ];
  const relay = await startRelay({
    config: { ...base, scrape, tls_server_config: { ...server.files, client_ca_file: ca_file } },
  });
  await until(() => callers.length > 0 && relay.output().includes('"scrape":"untrusting"'));
  expect(callers).toEqual(["scraper"]);
});
