import { gzipSync } from "node:zlib";
import { beforeAll, describe, expect, test } from "vitest";
import { freePort } from "../../../scripts/rig/ports.ts";
import { Random } from "../../../scripts/rig/random.ts";
import { until } from "../../../scripts/rig/until.ts";
import { compress } from "../../../src/codec/snappy/block.ts";
import { encodeFramed } from "../../../src/codec/snappy/framed.ts";
import { KiB, MiB } from "../../../src/model/limits.ts";
import { startRelay } from "../../support/relay.ts";
import {
  ADMIN,
  ADMIN_TOKEN,
  adminJson,
  authorize,
  bySeries,
  compositeToken,
  held,
  post,
  samplesIn,
  uploader,
  write,
} from "../../support/telemeter.ts";
import { accepting, startUpstream } from "../../support/upstream.ts";

const TOKEN = "fleet-token-0123456789";
const SNAPPY = { "content-encoding": "snappy" };
const HOUR = 3_600_000;
const base = {
  auth: { admin_token: ADMIN_TOKEN },
  tenants: [{ name: "fleet", token: TOKEN }],
  federate: { enabled: true },
};

describe("policy and limits", () => {
  let relay, sink;

  beforeAll(async () => {
    sink = await startUpstream();
    const telemeter = {
      whitelist: ["up", '{__name__=~"app_.+",env!="test",zone!~"eu-.*"}'],
      elide_labels: ["replica"],
      labels: { via: "relay" },
      required_labels: { fleet: "west" },
      ratelimit: "0s",
    };
    const remote_write = [{ url: sink.url, write_relabel_configs: [{ action: "labeldrop", regex: "zone|_id" }] }];
    relay = await startRelay({ config: { ...base, telemeter, remote_write } });
  });

  const line = (id, rest = "1") => `up{_id="${id}",fleet="west"} ${rest}\n`;

  test("applies the whitelist's four matchers, elides and adds labels, and then the destination's rules", async () => {
    const upload = await uploader(relay, "a", TOKEN);
    const page = [
      ["up", 'replica="0",via="sender"'],
      ["upper", ""],
      ["app_kept", 'env="prod",zone="us-1"'],
      ["app_test", 'env="test"'],
      ["app_eu", 'zone="eu-1"'],
    ].map(([name, labels]) => `${name}{_id="a",fleet="west",${labels}} 1\n`);
    expect(await upload(page.join(""))).toMatchObject({ status: 200, text: "" });
    expect(await held(relay, '{_id="a"}')).toEqual([
      'app_kept{_id="a",env="prod",fleet="west",via="relay",zone="us-1"} 1',
      'up{_id="a",fleet="west",via="relay"} 1',
    ]);
    expect(bySeries(samplesIn(await until(() => sink.accepted()[0])))).toEqual({
      'app_kept{_id="a",env="prod",fleet="west",via="relay"}': 1,
      'up{_id="a",fleet="west",via="relay"}': 1,
    });
  });

  test("hands out the required labels, and refuses an upload whole if a series lacks one", async () => {
    expect(JSON.parse((await authorize(relay, "b", TOKEN)).text).labels).toEqual({ _id: "b", fleet: "west" });
    const upload = await uploader(relay, "b", TOKEN);
    for (const [wrong, needed] of [
      ['up{_id="b"}', 'fleet="west"'],
      ['up{_id="b",fleet="east"}', 'fleet="west"'],
      ['up{fleet="west"}', '_id="b"'],
      ['up{_id="other",fleet="west"}', '_id="b"'],
    ]) {
      const text = `every series of this cluster needs the label ${needed}: found ${wrong}\n`;
      expect(await upload(`${line("b")}${wrong} 1\n`)).toMatchObject({ status: 400, text });
    }
    expect(await held(relay, '{_id=~"b|other"}')).toEqual([]);
  });

  test("takes a sample just under a day old and records the drift, and refuses an older one", async () => {
    const upload = await uploader(relay, "c", TOKEN);
    const old = await upload(line("c", `1 ${Date.now() - 24.1 * HOUR}`));
    expect(old).toMatchObject({ status: 400, text: expect.stringContaining("the limit is 1d") });
    expect((await upload(line("c", `1 ${Date.now() - 23.9 * HOUR}`))).status).toBe(200);
    const { claimedBy, lastUpload } = await adminJson(relay, "/admin/clusters/c");
    expect([claimedBy, lastUpload.series, (lastUpload.driftMs / HOUR).toFixed(1)]).toEqual(["fleet", 1, "-23.9"]);
    const metrics = async () => (await fetch(`${relay.url}/metrics`, { headers: ADMIN })).text();
    await until(async () => /telemeter_drifted_samples_total{.*direction="past".*} 1\n/.test(await metrics()));
  });

  test("takes a value of 255 bytes, and refuses one of 256", async () => {
    const upload = await uploader(relay, "d", TOKEN);
    const withValue = (text) => upload(`up{_id="d",fleet="west",a="${text}"} 1\n`);
    expect((await withValue("x".repeat(255))).status).toBe(200);
    expect(await withValue("é".repeat(128))).toMatchObject({ status: 400, text: expect.stringContaining("255 bytes") });
  });

  test("names the series and the label that is too long", async () => {
    const upload = await uploader(relay, "long", TOKEN);
    const page = `up{_id="long",fleet="west"} 1\napp_info{_id="long",fleet="west",path="${"x".repeat(400)}"} 1\n`;
    expect((await upload(page)).text).toMatch(/in 1 series, first in the label path of app_info\{_id="long"/);
  });

  test.each([
    ["plain", (page) => page, {}],
    ["framed Snappy", encodeFramed, SNAPPY],
    ["unlabelled framed Snappy", encodeFramed, {}],
    ["gzip", gzipSync, { "content-encoding": "gzip" }],
  ])("takes 500 KiB in %s, and states the limit to one byte more and to a bomb", async (_, encode, headers) => {
    const upload = await uploader(relay, "e", TOKEN);
    const start = `${line("e")}# `;
    const ofSize = (size) => encode(Buffer.from(start + new Random(1).text(size - start.length)));
    for (const body of [ofSize(500 * KiB + 1), encode(Buffer.alloc(8 * MiB, "\n"))]) {
      expect(await upload(body, headers)).toMatchObject({ status: 413, text: expect.stringContaining("512000 bytes") });
    }
    expect((await upload(ofSize(500 * KiB), headers)).status).toBe(200);
  });

  test("names what is wrong with a damaged body", async () => {
    const upload = await uploader(relay, "f", TOKEN);
    const page = Buffer.from(line("f"));
    const protobuf = "application/vnd.google.protobuf; proto=io.prometheus.client.MetricFamily; encoding=delimited";
    for (const [body, headers, status, cause] of [
      [encodeFramed(page).with(14, 0), SNAPPY, 400, /checksum/i],
      [compress(page), SNAPPY, 400, /framed Snappy/],
      [page, { "content-type": protobuf }, 400, /not delimited MetricFamily/],
      [page, { "content-type": "application/x-protobuf" }, 415, /not an exposition format/],
      [`${page}up{`, {}, 400, /^line 2/],
    ]) {
      expect(await upload(body, headers)).toMatchObject({ status, text: expect.stringMatching(cause) });
    }
    expect(await held(relay, '{_id="f"}')).toEqual([]);
  });

  test.each(["remote-write-1", "remote-write-2"])(
    "receives %s under the composite token, for its own id",
    async (format) => {
      const send = (...series) => write(relay, "/metrics/v1/receive", compositeToken(format, TOKEN), series, format);
      const answer = await send({ __name__: "up", _id: format, replica: "0" }, { __name__: "other", _id: format });
      expect(answer.status).toBe(200);
      expect(answer.headers.get("x-prometheus-remote-write-samples-written")).toBe(format.endsWith("2") ? "2" : null);
      expect((await send({ __name__: "up", _id: "victim" })).status).toBe(400);
      expect((await send({ __name__: "up" })).status).toBe(400);
      expect(await held(relay, `{_id=~"${format}|victim"}`)).toEqual([`up{_id="${format}",via="relay"} 1`]);
      expect((await write(relay, "/metrics/v1/receive", compositeToken(format, "wrong"), [])).status).toBe(401);
    },
  );

  test("receives a body just under 128 KiB, and states the limit to a larger one", async () => {
    const token = compositeToken("g", TOKEN);
    const noise = new Random(1).text(127 * KiB);
    expect((await write(relay, "/metrics/v1/receive", token, [{ __name__: "x", _id: "g", noise }])).status).toBe(200);
    const refused = await post(relay, "/metrics/v1/receive", { token, body: Buffer.alloc(128 * KiB + 1) });
    expect(refused).toMatchObject({ status: 413, text: expect.stringContaining("131072 bytes") });
  });
});

describe("the rate limit", () => {
  let relay, other, sink;

  beforeAll(async () => {
    sink = await startUpstream();
    const port = await freePort();
    const config = { ...base, telemeter: {}, remote_write: [{ url: sink.url, mode: "proxy" }] };
    relay = await startRelay({ home: "miniflare", isolatePorts: [port], config });
    other = { url: `http://127.0.0.1:${port}` };
  });

  test("lets one of many uploads through two isolates pass, and holds after a crash", async () => {
    const uploads = [await uploader(relay, "a", TOKEN), await uploader(other, "a", TOKEN)];
    const answers = await Promise.all([...uploads, ...uploads, ...uploads].map((upload) => upload('up{_id="a"} 1\n')));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 429, 429, 429, 429, 429]);
    expect(sink.accepted()).toHaveLength(1);

    await relay.kill();
    await relay.restart();
    const again = await uploads[0]('up{_id="a"} 1\n');
    expect(again.status).toBe(429);
    expect(Number(again.headers.get("retry-after"))).toBeGreaterThan(100);
  });

  test("is not used up by a refused or a failed upload", async () => {
    const upload = await uploader(relay, "b", TOKEN);
    const page = 'up{_id="b"} 1\n';
    expect((await upload("up{")).status).toBe(400);
    sink.answer = () => ({ status: 500 });
    expect((await upload(page)).status).toBe(503);
    sink.answer = accepting;
    expect((await upload(page)).status).toBe(200);
    expect((await upload(page)).status).toBe(429);
  });

  test("is not used up by an upload that died with the relay", async () => {
    const upload = await uploader(relay, "c", TOKEN);
    const before = sink.requests.length;
    sink.answer = () => new Promise(() => {});
    const cut = upload('up{_id="c"} 1\n').catch(() => "cut");
    await until(() => sink.requests.length > before);
    await relay.kill();
    expect(await cut).toBe("cut");
    sink.answer = accepting;
    await relay.restart();
    expect((await upload('up{_id="c"} 1\n')).status).toBe(200);
  });
});
