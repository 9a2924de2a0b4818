import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { freePort } from "../../scripts/rig/ports.ts";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { LIMITS } from "../../src/model/limits.ts";
import { labelsAt, sampleOf, seriesAt, V2_MESSAGE, write } from "../support/metrics.ts";
import { startRelay } from "../support/relay.ts";
import { V2 } from "../support/remote-write.ts";
import { startUpstream } from "../support/upstream.ts";

const ADMIN = "admin-token-of-this-test";
const as = (name) => ({ token: `the-token-of-tenant-${name}` });
const numbered = (from, to, labels) =>
  Array.from({ length: to - from }, (_, n) => sampleOf("up", { n: `${from + n}`, ...labels }));

let relay;
let other;
let upstream;

beforeAll(async () => {
  upstream = await startUpstream();
  const tenants = Object.entries({
    slow: { limits: { samples_per_second: 1 } },
    paced: { limits: { samples_per_second: 1000 } },
    periodic: { limits: { samples_per_second: 1000 } },
    narrow: { limits: { active_series: 10 }, write_relabel_configs: [{ action: "labeldrop", regex: "pod" }] },
    paired: { ha: { failover_timeout: "1h" } },
    hasty: { ha: { failover_timeout: "300ms" } },
    sprawling: { ha: { failover_timeout: "1h" } },
    described: { limits: { samples_per_second: 1000 } },
    free: {},
  }).map(([name, keys]) => ({ name, ...as(name), ...keys }));
  const port = await freePort();
  const config = {
    auth: { admin_token: ADMIN },
    tenants,
    remote_write: [
      { name: "default", url: `${upstream.url}/write`, mode: "proxy" },
      { name: "v2", url: `${upstream.url}/v2`, mode: "proxy", tenants: ["described"], protobuf_message: V2_MESSAGE },
    ],
  };
  relay = await startRelay({ config, home: "miniflare", isolatePorts: [port] });
  other = { url: `http://127.0.0.1:${port}` };
});
beforeEach(() => {
  upstream.requests.length = 0;
});

const refusedBy = async (search) =>
  (await createClient({ url: relay.url, token: ADMIN }).listTenants({ search })).items[0].refusedBy;

describe("samples_per_second", () => {
  test("brings an isolate the metadata that came to another, with its first lease", async () => {
    const about = { type: 2, help: "Help.", unit: "" };
    await write(relay, [], { ...as("described"), metadata: [{ family: "up", ...about }] });
    expect((await write(other, [sampleOf("up")], as("described"))).status).toBe(204);
    expect(seriesAt(upstream, "/v2")).toEqual([{ ...sampleOf("up"), metadata: about }]);
  });

  test("takes one request over the rate, then pushes back in every isolate, and on that tenant alone", async () => {
    expect((await write(relay, numbered(0, 500), as("slow"))).status).toBe(204);
    for (const isolate of [relay, other]) {
      const answer = await write(isolate, numbered(0, 2), as("slow"));
      expect(answer).toMatchObject({ status: 503, text: expect.stringContaining("limits.samples_per_second") });
      expect(Number(answer.headers.get("retry-after"))).toBeGreaterThan(400);
    }
    expect((await write(relay, numbered(0, 500), as("free"))).status).toBe(204);
    expect(labelsAt(upstream)).toHaveLength(1000);
    await expect.poll(() => refusedBy("slow"), { timeout: 30_000 }).toEqual({ samples_per_second: 4 });
  });

  test("never refuses a sender whose large requests are far enough apart for the rate", async () => {
    expect((await write(relay, numbered(0, 2000), as("periodic"))).status).toBe(204);
    await sleep(2000);
    expect((await write(relay, numbered(0, 2000), as("periodic"))).status).toBe(204);
  });

  test("gives two isolates together no more than the stated bound, and goes on giving", async () => {
    const start = Date.now();
    let taken = 0;
    const send = async (isolate) => {
      while (taken < 4000) if ((await write(isolate, numbered(0, 200), as("paced"))).status === 204) taken += 200;
    };
    await Promise.all([send(relay), send(other)]);
    const [burst, lease, request] = [1000, 250, 200];
    expect(taken).toBeLessThanOrEqual(Date.now() - start + burst + 2 * (lease + request));
  });
});

test("active_series keeps known series flowing and refuses new ones, across isolates and a restart", async () => {
  expect((await write(relay, numbered(0, 6, { pod: "a" }), as("narrow"))).status).toBe(204);
  const answer = await write(other, numbered(0, 15, { pod: "b" }), { ...as("narrow"), format: V2 });
  expect(answer).toMatchObject({
    status: 400,
    text: expect.stringMatching(/^5 series refused as new.*limit of 10 active/),
  });
  expect(answer.headers.get("x-prometheus-remote-write-samples-written")).toBe("10");
  await expect.poll(() => refusedBy("narrow"), { timeout: 30_000 }).toEqual({ active_series: 5 });

  await relay.restart();
  upstream.requests.length = 0;
  expect((await write(relay, numbered(8, 30).reverse(), as("narrow"))).status).toBe(400);
  expect((await write(relay, numbered(0, 2), as("narrow"))).status).toBe(204);
  expect(labelsAt(upstream).map(({ n }) => n)).toEqual(["9", "8", "0", "1"]);
});

describe("ha", () => {
  const from = (cluster, replica) => sampleOf("up", { cluster, __replica__: replica, was: replica });

  test("keeps the first replica of each cluster in every isolate, without its label", async () => {
    expect((await write(relay, [from("east", "a")], as("paired"))).status).toBe(204);
    const mixed = [from("east", "b"), from("west", "b"), from("east", "a"), sampleOf("single")];
    const answer = await write(other, mixed, { ...as("paired"), format: V2 });
    expect([answer.status, answer.headers.get("x-prometheus-remote-write-samples-written")]).toEqual([204, "4"]);
    expect(labelsAt(upstream)).toEqual([
      { __name__: "up", cluster: "east", was: "a" },
      { __name__: "up", cluster: "west", was: "b" },
      { __name__: "up", cluster: "east", was: "a" },
      { __name__: "single" },
    ]);
  });

  test("takes the most replicas that a request may hold, and refuses one more", async () => {
    const send = (count, replica) =>
      write(
        relay,
        Array.from({ length: count }, (_, n) => from(`${n}`, replica)),
        as("sprawling"),
      );
    expect(await send(LIMITS.replicasPerRequest + 1, "b")).toMatchObject({
      status: 413,
      text: expect.stringContaining("ha.cluster_label"),
    });
    expect((await send(LIMITS.replicasPerRequest, "a")).status).toBe(204);
    expect(labelsAt(upstream)).toHaveLength(LIMITS.replicasPerRequest);
  });

  test("fails over when the kept replica goes quiet", async () => {
    await write(relay, [from("east", "a")], as("hasty"));
    await until(async () => (await write(other, [from("east", "b")], as("hasty"))) && labelsAt(upstream).length > 1);
    expect(labelsAt(upstream).map(({ was }) => was)).toEqual(["a", "b"]);
  });
});
