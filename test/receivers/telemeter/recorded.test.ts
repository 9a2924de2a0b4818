import { beforeAll, describe, expect, test } from "vitest";
import { HOMES, startRelay } from "../../support/relay.ts";
import { decodeWrite, encodeWrite, V1 } from "../../support/remote-write.ts";
import { bodyOf, bySeries, compositeToken, post, recording, samplesIn } from "../../support/telemeter.ts";
import { startUpstream } from "../../support/upstream.ts";

const backend = recording("authorize-backend.json");

describe.each(HOMES)("the recorded exchanges under %s", (home) => {
  let relay, service, sink;

  beforeAll(async () => {
    service = await startUpstream(({ body }) => backend[body.includes("demo-pull-secret") ? 0 : 1].response);
    sink = await startUpstream();
    const telemeter = {
      authorize_url: service.url,
      whitelist: [
        '{__name__=~"up|shop_.+"}',
        '{__name__="alerts",alertstate="firing"}',
        '{__name__=~"typed_.+",tier="lab"}',
      ],
      elide_labels: ["prometheus_replica"],
      max_sample_age: "0s",
    };
    const destination = { url: sink.url, mode: "proxy", tenant_header: "THANOS-TENANT" };
    relay = await startRelay({ home, config: { telemeter, remote_write: [destination] } });
  });

  async function replay({ request }, token) {
    const { "content-type": type, "content-encoding": encoding, authorization } = request.headers;
    const body = bodyOf(request);
    const before = sink.requests.length;
    const answer = await post(relay, request.path, {
      token: authorization.slice("Bearer ".length).replace("<token>", token),
      headers: { ...(type && { "content-type": type }), ...(encoding && { "content-encoding": encoding }) },
      body: request.headers["transfer-encoding"] ? new Blob([body]).stream() : body,
    });
    return { ...answer, forwarded: sink.requests.slice(before).flatMap(samplesIn) };
  }

  test("get the real server's answers and forward its series, and typed metrics too", async () => {
    const exchanges = recording("upload.json");
    const startedAt = Date.now();
    const results = [];
    let token;
    for (const exchange of exchanges) {
      const result = await replay(exchange, token);
      results.push(result);
      if (!exchange.response.body.includes("<token>")) continue;
      ({ token } = JSON.parse(result.text));
      expect(JSON.parse(result.text)).toEqual({ ...JSON.parse(exchange.response.body), token });
    }
    const statuses = exchanges.map(({ response }) => (response.status === 500 ? 200 : response.status));
    expect(results.map(({ status }) => status)).toEqual(statuses);

    const { forwarded } = results[1];
    const real = recording("forwarded.series.json").map(({ labels, samples }) => ({ labels, value: samples[0][1] }));
    expect(bySeries(forwarded)).toEqual(bySeries(real));
    for (const { timestamp } of forwarded) expect(timestamp).toBeGreaterThanOrEqual(startedAt);
    expect(sink.requests[0].headers["thanos-tenant"]).toBe("telemeter");

    expect(results[6].forwarded.map(({ value }) => value)).toEqual([55, 1]);
    const rest = '_id="33333333-4444-4555-8666-777777777777",job="shop"';
    expect(bySeries(results[8].forwarded.filter(({ labels }) => labels.__name__.startsWith("typed")))).toEqual({
      [`typed_pause_seconds{${rest},quantile="0.5",tier="lab"}`]: 0.002,
      [`typed_pause_seconds_sum{${rest},tier="lab"}`]: 0.75,
      [`typed_pause_seconds_count{${rest},tier="lab"}`]: 310,
      [`typed_request_seconds_bucket{${rest},le="0.5",tier="lab"}`]: 7,
      [`typed_request_seconds_bucket{${rest},le="+Inf",tier="lab"}`]: 9,
      [`typed_request_seconds_sum{${rest},tier="lab"}`]: 4.25,
      [`typed_request_seconds_count{${rest},tier="lab"}`]: 9,
    });
    expect(JSON.parse(service.requests[0].body)).toEqual(JSON.parse(backend[2].request.body));
  });

  test("pass remote write through the whitelist with its own timestamps", async () => {
    const { status, forwarded } = await replay(recording("receive.json")[0]);
    expect(status).toBe(200);
    const _id = "11111111-2222-4333-8444-555555555555";
    expect(forwarded).toEqual([
      { labels: { __name__: "up", _id, job: "shop" }, value: 1, timestamp: 1798147470000 },
      { labels: { __name__: "up", _id, job: "shop" }, value: 0, timestamp: 1798147485000 },
      { labels: { __name__: "shop_orders_total", _id, zone: "a" }, value: 1027, timestamp: 1798147470000 },
    ]);
  });

  test("drop a cluster's metadata, which no whitelist could judge", async () => {
    const series = [{ labels: { __name__: "up", _id: "c" }, samples: [{ value: 1, timestamp: 5 }] }];
    const body = encodeWrite(V1, series, [{ family: "up", type: 2, help: "Anything at all.", unit: "" }]);
    await post(relay, "/metrics/v1/receive", { token: compositeToken("c", "demo-pull-secret"), body });
    expect(decodeWrite(V1, sink.requests.at(-1).body)).toEqual({ series, metadata: [] });
  });
});
