import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { until } from "../../../scripts/rig/until.ts";
import { createClient } from "../../../src/client/index.ts";
import { awaitSeries, contentOf, sampleOf, seriesAt, V2_MESSAGE, write } from "../../support/metrics.ts";
import { startRelay } from "../../support/relay.ts";
import { decodeWrite, formatOfContentType, V1, V2 } from "../../support/remote-write.ts";
import { accepting, startUpstream } from "../../support/upstream.ts";

const ADMIN = "admin-token-of-this-test";
const up = sampleOf("up");
const formatOf = (request) => formatOfContentType(request.headers["content-type"]);

async function relayToVersion2(mode, answer) {
  const upstream = await startUpstream(answer);
  const queue_config = { batch_send_deadline: "10ms" };
  const destination = { url: `${upstream.url}/write`, protobuf_message: V2_MESSAGE, mode, queue_config };
  const relay = await startRelay({
    config: { auth: { anonymous: true, admin_token: ADMIN }, remote_write: [destination] },
  });
  return { upstream, relay, client: createClient({ url: relay.url, token: ADMIN }) };
}

describe.for(["proxy", "staged"])("a %s 2.0 destination", (mode) => {
  test("gets 2.0 as it came and 1.0 translated, each with its lone exemplars joined", async () => {
    const { upstream, relay } = await relayToVersion2(mode);
    const [v1, v2] = ["v1", "v2"].map((v) =>
      readFileSync(`test/fixtures/recorded/remote-write/every-kind.${v}.snappy`),
    );
    await write(relay, v2, { format: V2 });
    const exemplarsOf = (series) =>
      series.flatMap(({ labels, exemplars = [] }) => exemplars.map((one) => [labels, one]));
    const withoutExemplars = (series) => series.map(({ exemplars: _, ...rest }) => rest);
    const [came, passed] = [decodeWrite(V2, v2).series, await awaitSeries(upstream, 18)];
    expect(withoutExemplars(passed)).toEqual(
      withoutExemplars(came.filter(({ samples, histograms }) => samples || histograms)),
    );
    expect(exemplarsOf(passed)).toEqual(exemplarsOf(came));
    expect(upstream.requests[0].headers).toMatchObject({ "x-prometheus-remote-write-version": "2.0.0" });

    upstream.requests.length = 0;
    await write(relay, v1);
    const translated = await awaitSeries(upstream, 18);
    const sent = decodeWrite(V1, v1).series;
    const bare = (series) => series.map(({ metadata: _, exemplars: __, ...rest }) => rest);
    expect(bare(translated)).toEqual(bare(sent.filter(({ samples, histograms }) => samples || histograms)));
    expect(exemplarsOf(translated)).toEqual(exemplarsOf(sent));
    expect(upstream.requests.map(formatOf)).toEqual([V2]);
  });

  test("gets 1.0 metadata on the series that follow it, also after a kill", async () => {
    const { upstream, relay } = await relayToVersion2(mode);
    const described = { type: 3, help: "Time to grind.", unit: "seconds" };
    expect((await write(relay, [], { metadata: [{ family: "grind_seconds", ...described }] })).status).toBe(204);
    await relay.kill();
    await relay.restart();
    await write(relay, [sampleOf("grind_seconds_bucket", { le: "1" }), up]);
    expect((await awaitSeries(upstream, 2)).map(({ metadata }) => metadata)).toEqual([described, undefined]);
  });

  test.for([
    ["415", { status: 415 }],
    ["406", { status: 406 }],
    ["400 with no Written headers", { status: 400 }],
    ["2xx having read nothing", { status: 204 }],
  ])("that answers %s gets 1.0, and then 1.0 at once", async ([, toVersion2]) => {
    const answer = (request) => (formatOf(request) === V2 ? toVersion2 : { status: 204 });
    const { upstream, relay, client } = await relayToVersion2(mode, answer);
    const metadata = { type: 2, help: "Whether it is.", unit: "" };
    const counted = { labels: up.labels, samples: [{ value: 1, timestamp: 9, startTimestamp: 5 }], metadata };
    expect((await write(relay, [counted], { format: V2 })).status).toBe(204);
    await until(() => upstream.requests.length === 2);
    expect((await write(relay, [sampleOf("later")])).status).toBe(204);
    await until(() => upstream.requests.length === 3);

    expect(upstream.requests.map(formatOf)).toEqual([V2, V1, V1]);
    expect(contentOf(upstream.requests[1])).toEqual({
      series: [{ labels: up.labels, samples: [{ value: 1, timestamp: 9 }] }],
      metadata: [{ family: "up", ...metadata }],
    });
    await until(async () => /translation_changes_total\{.*start_timestamp.*\} 1$/m.test(await client.metrics()));
  });
});

test("a 400 with Written headers is the destination's verdict on the data, and no reason to fall back", async () => {
  const { upstream, relay } = await relayToVersion2("proxy", ({ body }) =>
    decodeWrite(V2, body).series.length > 0 ? { ...accepting(), status: 400, body: "too old" } : accepting(),
  );
  const answer = await write(relay, [up], { format: V2 });
  expect(answer).toMatchObject({ status: 400, text: expect.stringContaining("too old") });
  expect(answer.headers.get("x-prometheus-remote-write-samples-written")).toBe("0");
  // The second is the empty request.
  expect(upstream.requests.map(formatOf)).toEqual([V2, V2]);
  expect(seriesAt(upstream)).toEqual([]);
});
