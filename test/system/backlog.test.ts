// What happens to a backlog while the relay is killed, reconfigured or filled.
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, describe, expect, test } from "vitest";
import { until } from "../../scripts/rig/until.ts";
import { everyStep } from "../../src/client/index.ts";
import { MiB } from "../../src/model/limits.ts";
import { isInOrder, numberedSeries, QUICK, range, sorted, startChannels } from "../support/channels.ts";
import { HOMES } from "../support/relay.ts";
import { encodeWrite, V1, V2 } from "../support/remote-write.ts";
import { refusalOf } from "../support/suse.ts";

const SERIES = 64;
const small = (queue_config = {}) => ({ queue_config: { max_samples_per_send: 20, ...queue_config } });

async function sendInTens(channel, count, first = 1) {
  for (let next = first; next < first + count; next += 10) await channel.send(range(10, next), { series: SERIES });
}

/** Answers after uneven delays, so that requests in flight together overtake each other. */
function slowUpstream(channel) {
  const seen = { inFlight: 0, most: 0 };
  channel.answer = async ({ index }) => {
    seen.most = Math.max(seen.most, ++seen.inFlight);
    await sleep(40 + ((index * 37) % 80));
    seen.inFlight--;
  };
  return seen;
}

describe.each(HOMES)("under %s", (home) => {
  describe("a running relay", () => {
    let admin, channels;
    beforeAll(async () => {
      const samples = {
        sharded: small({ max_shards: 4 }),
        partitioned: small({ max_shards: 3, partitions: 3 }),
        limited: { ...small({ max_shards: 4, partitions: 2 }), max_concurrency: 3 },
        merged: { queue_config: { max_samples_per_send: 25, batch_send_deadline: "1h" } },
        replicas: { queue_config: { batch_send_deadline: "1h" } },
        blocking: { queue_config: { max_bytes: "2KiB" } },
        dropping: { queue_config: { max_bytes: "2KiB", on_full: "drop" } },
        ageing: { queue_config: { sample_age_limit: "1h" } },
        ...{ hanging: {}, healthy: {}, large: {}, paused: {} },
      };
      const suse = { queue_config: { ...QUICK, max_bytes: "4MiB" } };
      ({ admin, channels } = await startChannels({ home, samples, bundles: ["large-reports", "many-reports"], suse }));
    });

    test.each([
      ["sharded", 4],
      ["partitioned", 9],
      ["limited", 3],
    ])("sends the backlog of the %s queue in parallel, with each series in order", async (name, most) => {
      const channel = channels[name];
      await admin.pause({ destination: name });
      await sendInTens(channel, 600);
      const seen = slowUpstream(channel);
      await admin.resume({ destination: name });
      await channel.drained();

      expect(sorted(channel.arrived)).toEqual(range(600));
      expect(isInOrder(channel.arrived, SERIES)).toBe(true);
      expect(seen.most).toBeGreaterThan(1);
      expect(seen.most).toBeLessThanOrEqual(most);
      expect(Math.max(...channel.requests.map(({ numbers }) => numbers.length))).toBeLessThanOrEqual(20);
    });

    test("merges small batches up to max_samples_per_send, and sends the rest on a flush", async () => {
      const { merged } = channels;
      await sendInTens(merged, 30);
      await until(() => merged.arrived.length === 20);

      expect(await admin.flush({ destination: "merged" })).toEqual({ affected: 1 });
      await merged.drained();
      expect(merged.requests.map(({ numbers }) => numbers.length)).toEqual([20, 10]);
    });

    test("never merges two HA replicas into one request", async () => {
      const { replicas } = channels;
      for (const [index, replica] of ["a", "a", "b", "a", "b"].entries()) {
        await replicas.send([index + 1], { labels: { cluster: "east", __replica__: replica } });
      }
      await admin.flush({ destination: "replicas" });
      await replicas.drained();

      expect(replicas.requests.map(({ numbers }) => numbers)).toEqual([[1, 2], [3], [4], [5]]);
    });

    test("keeps accepting while paused, and sends nothing until resumed", async () => {
      const { paused } = channels;
      expect(await admin.pause({ destination: "paused" })).toEqual({ destination: "paused", paused: true });
      await paused.send(range(3));
      await admin.flush({ destination: "paused" });
      await channels.healthy.send([1]);
      await channels.healthy.drained();

      expect(await paused.queue()).toMatchObject({
        state: "paused",
        counters: { waiting: 3 },
        oldestAt: expect.any(Number),
      });
      expect(paused.requests).toEqual([]);
      await admin.resume({ destination: "paused" });
      expect(await paused.drained()).toMatchObject({ delivered: 3 });
    });

    test("delivers to a healthy destination while another hangs", async () => {
      const { hanging, healthy } = channels;
      hanging.answer = () => new Promise(() => {});
      await hanging.send([1]);
      await until(() => hanging.requests.length === 1);
      await healthy.send([2]);
      await healthy.drained();

      expect(healthy.arrived).toContain(2);
      expect(hanging.requests).toHaveLength(1);
    });

    test.each([
      ["blocking", {}],
      ["many-reports", { padding: "x".repeat(MiB) }],
    ])("answers 503 when the %s queue is full, and evicts nothing", async (name, shape) => {
      const channel = channels[name];
      const endOutage = channel.outage();
      let sent = 0;
      const refusal = await refusalOf(
        (async () => {
          for (; sent < 100; sent++) await channel.send([sent + 1], shape);
        })(),
      );

      expect(refusal).toMatchObject({ status: 503, message: expect.stringContaining("max_bytes") });
      expect(refusal.headers.get("retry-after")).toMatch(/^\d+$/);
      expect(await channel.queue()).toMatchObject({ state: "full", counters: { accepted: sent, waiting: sent } });
      expect(await channel.faults()).toContainEqual(expect.objectContaining({ kind: "queue_full", tenant: name }));
      endOutage();
      await channel.drained();
      await channel.send([sent + 1], shape);
      await channel.drained();
      expect(channel.arrived).toEqual(range(sent + 1));
    });

    test("with on_full: drop, keeps the old samples and counts the new", async () => {
      const { dropping } = channels;
      const endOutage = dropping.outage();
      await sendInTens(dropping, 200);
      endOutage();
      const { accepted, delivered, filtered } = await dropping.drained();

      expect(dropping.arrived).toEqual(range(delivered));
      expect([accepted, filtered > 0, delivered > 0]).toEqual([200, true, true]);
      expect((await dropping.queue()).filteredBy).toEqual({ queue_full: 200 - delivered });
    });

    test("drops and counts the samples past sample_age_limit", async () => {
      const { ageing } = channels;
      await ageing.send(range(6), { timeOf: (number) => Date.now() - (number % 2) * 7_200_000 });
      await ageing.send([7], { timeOf: () => Date.now() - 7_200_000 });
      await ageing.drained();

      expect(ageing.arrived).toEqual([2, 4, 6]);
      expect(await ageing.queue()).toMatchObject({
        counters: { accepted: 7, delivered: 3 },
        filteredBy: { sample_age_limit: 4 },
      });
    });

    test("stages and delivers payloads larger than a row", async () => {
      const { large, "large-reports": reports } = channels;
      const series = range(800).flatMap((number) =>
        numberedSeries([number], { labels: { noise: randomBytes(2048).toString("hex") } }),
      );
      await large.client.write({ body: encodeWrite(V1, series) });
      await reports.send([1], { padding: randomBytes(1.5 * MiB).toString("hex") });
      await Promise.all([large.drained(), reports.drained()]);

      expect(large.requests.flatMap((request) => request.series)).toEqual(series);
      expect(reports.arrived).toEqual([1]);
    });
  });

  test("delivers everything after kill -9, with no request to prompt it", async () => {
    const samples = { waiting: small(), sending: small() };
    const { relay, channels } = await startChannels({ home, samples, bundles: ["reports"] });
    const { waiting, sending, reports } = channels;
    waiting.outage();
    reports.outage();
    sending.answer = () => new Promise(() => {});
    for (const channel of [waiting, sending, reports]) await sendInTens(channel, 50);
    await until(() => sending.requests.length > 0);
    await relay.kill();

    for (const channel of [waiting, sending, reports]) channel.answer = () => undefined;
    await relay.restart();
    await until(() => [waiting, sending, reports].every(({ arrived }) => arrived.length >= 50));

    for (const channel of [waiting, sending, reports]) {
      expect(sorted(channel.arrived)).toEqual(range(50));
      expect(isInOrder(channel.arrived, SERIES)).toBe(true);
      expect(await channel.drained()).toMatchObject({ accepted: 50, delivered: 50 });
    }
  });

  test("tries a held backlog at once when only the value of a secret has changed", async () => {
    const patient = { min_backoff: "1h", max_backoff: "1h" };
    const samples = { held: { authorization: { credentials_env: "UPSTREAM_TOKEN" }, queue_config: patient } };
    const { relay, channels } = await startChannels({ home, samples, env: { UPSTREAM_TOKEN: "wrong" } });
    const { held } = channels;
    held.answer = ({ headers }) => (headers.authorization === "Bearer right" ? undefined : { status: 401 });
    await held.send([1]);
    await held.until(({ state }) => state === "held");
    await relay.restart({ env: { UPSTREAM_TOKEN: "right" } });

    expect(await held.drained()).toMatchObject({ delivered: 1 });
  });

  describe("after a change of configuration", () => {
    const before = {
      shards: small({ max_shards: 4 }),
      more: small({ partitions: 1 }),
      fewer: small({ partitions: 4 }),
      url: small({ min_backoff: "1h", max_backoff: "1h" }),
      ...{ mode: small(), version: small(), paused: {}, heir: small(), moved: small(), discarded: {} },
    };
    let admin, channels;
    beforeAll(async () => {
      const started = await startChannels({ home, samples: before });
      const { relay, configOf, urlOf } = started;
      ({ admin, channels } = started);
      await admin.pause({ destination: "paused" });
      await admin.pause({ destination: "shards" });
      for (const channel of Object.values(channels)) channel.outage();
      await Promise.all(
        Object.values(channels).map((channel) => channel.tenant === "heir" || sendInTens(channel, 150)),
      );
      // Leaves a round of four shards half done.
      channels.shards.answer = ({ index }) => (index < 3 ? undefined : { status: 503 });
      await admin.resume({ destination: "shards" });
      await until(() => channels.shards.requests.length > 4);
      // Miniflare stops by a kill, and a send whose answer is not yet stored would be repeated.
      await channels.shards.until(({ counters }) => counters.delivered === channels.shards.arrived.length);

      const { moved, discarded, ...kept } = before;
      const after = {
        ...kept,
        shards: small({ max_shards: 3 }),
        more: small({ partitions: 3 }),
        fewer: small({ partitions: 2 }),
        url: { ...before.url, url: urlOf("url", "elsewhere") },
        mode: { ...before.mode, mode: "proxy" },
        version: { ...before.version, protobuf_message: "io.prometheus.write.v2.Request" },
        heir: { ...before.heir, tenants: ["heir", "moved"] },
      };
      channels.url.answer = ({ path }) => (path.endsWith("elsewhere") ? undefined : { status: 503 });
      await relay.restart({ config: configOf(Object.fromEntries(Object.entries(after).reverse())) });
    }, 180_000);

    test.each(["shards", "more", "fewer"])("loses and reorders nothing of the queue %j", async (name) => {
      const channel = channels[name];
      await sendInTens(channel, 150, 151);
      slowUpstream(channel);

      expect(await channel.drained()).toMatchObject({ accepted: 300, delivered: 300 });
      expect(sorted(channel.arrived)).toEqual(range(300));
      expect(isInOrder(channel.arrived, SERIES)).toBe(true);
    });

    test("sends a backlog to its name's new url, without waiting out the old one's backoff", async () => {
      await channels.url.drained();
      expect(sorted(channels.url.arrived)).toEqual(range(150));
    });

    test("sends a backlog in the new version of remote write", async () => {
      const { version } = channels;
      version.answer = () => undefined;
      await version.drained();

      expect(sorted(version.arrived)).toEqual(range(150));
      expect(version.requests.at(-1).format).toBe(V2);
    });

    test("keeps proxied samples behind what was staged", async () => {
      const { mode } = channels;
      expect(await refusalOf(mode.send([151], { series: SERIES }))).toMatchObject({ status: 503 });
      slowUpstream(mode);
      await until(() => mode.send([151], { series: SERIES }).then(() => true));

      expect([mode.arrived.length, mode.arrived.at(-1)]).toEqual([151, 151]);
      expect(await mode.drained()).toMatchObject({ accepted: 151, delivered: 151 });
    });

    test("is still paused", async () => {
      expect(await channels.paused.queue()).toMatchObject({ state: "paused", counters: { waiting: 150 } });
      expect(channels.paused.requests).toEqual([]);
    });

    test("shows a removed destination's backlog until it is discarded", async () => {
      const { discarded } = channels;
      expect(await discarded.queue()).toMatchObject({ state: "removed", counters: { waiting: 150 } });
      expect(await discarded.faults()).toMatchObject([{ kind: "destination_removed" }]);

      expect(await everyStep((cursor) => admin.discardBacklog({ destination: "discarded", cursor }))).toBe(150);
      expect((await admin.status()).destinations.map(({ name }) => name)).not.toContain("discarded");
    });

    test("moves a removed destination's backlog ahead of what its heir has waiting", async () => {
      const { heir, moved } = channels;
      await sendInTens(moved, 50, 151);

      expect(await admin.moveBacklog({ destination: "moved", to: "heir" })).toEqual({ affected: 150 });
      slowUpstream(heir);
      await until(() => heir.arrived.length >= 200);

      expect(sorted(heir.arrived)).toEqual(range(200));
      expect(isInOrder(heir.arrived, SERIES)).toBe(true);
      expect((await admin.status()).destinations.map(({ name }) => name)).not.toContain("moved");
    });

    test.each([
      ["discardBacklog", { destination: "url" }, 409, "still configured"],
      ["moveBacklog", { destination: "discarded", to: "suse" }, 409, "same kind"],
      ["moveBacklog", { destination: "discarded", to: "mode" }, 409, "staged destination"],
      ["moveBacklog", { destination: "discarded", to: "nowhere" }, 404, "is configured"],
      ["discardBacklog", { destination: "never" }, 404, "has ever had"],
      ["pause", { destination: "mode" }, 409, "is proxied"],
      ["flush", { destination: "never" }, 404, "is configured"],
    ])("refuses %s of %j, and says why", async (call, input, status, words) => {
      expect(await refusalOf(admin[call](input))).toMatchObject({ status, message: expect.stringContaining(words) });
    });
  });
});

test("under serve, requests that share a commit each get their own answer, also when a sender hangs up", async () => {
  const samples = {
    shared: { tenants: ["shared", "full"], queue_config: { max_bytes: "4KiB" } },
    full: { tenants: [] },
  };
  const { channels } = await startChannels({ samples });
  const { shared, full } = channels;
  const endOutage = shared.outage();
  await full.send([1000], { labels: { noise: randomBytes(3000).toString("hex") } });
  const body = encodeWrite(V1, numberedSeries([0], { labels: { hangs: "up" } }));
  const hangUp = (ms) => shared.client.write({ body }, { signal: AbortSignal.timeout(ms) }).catch(() => {});

  const [taken, refused] = await Promise.all([
    Promise.all(range(20).map((number) => hangUp(number % 5) && shared.send([number]))),
    Promise.all(range(20).map((number) => refusalOf(full.send([1000 + number])))),
  ]);
  endOutage();
  await until(() => shared.arrived.filter((number) => number > 0).length === taken.length + 1);

  expect(refused.map(({ status }) => status)).toEqual(Array(20).fill(503));
  expect(sorted(shared.arrived.filter((number) => number > 0))).toEqual([...range(20), 1000]);
});
