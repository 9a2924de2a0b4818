import { expect, test } from "vitest";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { compress } from "../../src/codec/snappy/block.ts";
import { decompressZstd } from "../../src/codec/zstd.ts";
import { isInOrder, numberedSeries, QUICK, range, sorted } from "../support/channels.ts";
import { contentOf, V2_MESSAGE, write } from "../support/metrics.ts";
import { startRelay } from "../support/relay.ts";
import { accepting, startUpstream } from "../support/upstream.ts";

const ADMIN = "admin-token-of-this-test";
const SERIES = 30;

/** A relay whose destinations are made by `configure`, from the URL of each path of one upstream. */
async function start(configure, options = {}) {
  const arrived = [];
  const replies = {};
  const upstream = await startUpstream((request) => {
    const reply = replies[request.path]?.(request);
    if (reply) return reply;
    const isZstd = request.headers["content-encoding"] === "zstd";
    const { series } = contentOf({
      ...request,
      body: isZstd ? compress(decompressZstd(request.body, 2 ** 24)) : request.body,
    });
    arrived.push(...series.flatMap(({ samples }) => samples.map(({ value }) => ({ path: request.path, value }))));
    return accepting();
  });
  const configOf = (make) => ({
    auth: { anonymous: true, admin_token: ADMIN },
    remote_write: make((path) => `${upstream.url}/${path}`).map((keys) => ({
      ...keys,
      queue_config: { ...QUICK, batch_send_deadline: "10ms", ...keys.queue_config },
    })),
  });
  const relay = await startRelay({ ...options, config: configOf(configure) });
  const admin = createClient({ url: relay.url, token: ADMIN });
  const statusOf = async (name) => (await admin.status()).destinations.find((each) => each.name === name);
  return {
    ...{ relay, admin, upstream, replies, configOf, statusOf },
    send: async (numbers) => expect((await write(relay, numberedSeries(numbers, { series: SERIES }))).status).toBe(204),
    at: (...paths) => arrived.filter(({ path }) => paths.includes(path.slice(1))).map(({ value }) => value),
    faults: async () => (await admin.status()).faults.map(({ kind, destination }) => `${kind} ${destination}`),
    metrics: async () =>
      (await fetch(`${relay.url}/metrics`, { headers: { authorization: `Bearer ${ADMIN}` } })).text(),
  };
}

const listOf = (names) => (urlOf) => [
  { name: "central", backends: [...names].map((name) => ({ name, url: urlOf(name) })) },
];

test("backends are shown and run one by one, and the backlog of one that is removed goes to the others in order", async () => {
  const { relay, admin, replies, configOf, statusOf, send, at, faults, metrics } = await start(listOf("ab"));
  replies["/a"] = () => ({ status: 503 });
  await admin.trace({ tenant: "anonymous", selector: "numbered" });
  await send(range(SERIES));
  await until(async () => (await faults()).includes("upstream_failing central::a") && at("b").length > 0);
  const atB = at("b").length;
  await until(async () => (await statusOf("central")).counters.delivered === atB);
  expect(await statusOf("central")).toMatchObject({
    state: "retrying",
    counters: { accepted: SERIES, waiting: SERIES - atB },
    backends: [
      { name: "central::a", state: "retrying", counters: { waiting: SERIES - atB } },
      { name: "central::b", state: "flowing", counters: { delivered: atB } },
    ],
  });
  expect(await metrics()).toContain(`samples_delivered_total{destination="central::b",tenant="anonymous"} ${atB}`);
  const { series } = await admin.trace({ tenant: "anonymous", selector: "numbered" });
  const fates = series.map(({ destinations: [{ backend, delivery }] }) => `${backend} ${delivery.state}`);
  expect(new Set(fates)).toEqual(new Set(["central::a waiting", "central::b delivered"]));

  await admin.pause({ destination: "central" });
  await expect(admin.resume({ destination: "central::b" })).rejects.toThrow('resume "central"');
  await expect(admin.pause({ destination: "central::z" })).rejects.toThrow("no destination");
  await relay.restart({ config: configOf(listOf("cb")) });
  await send(range(SERIES, SERIES + 1));
  expect(await faults()).toContain("backends_changed central::a");
  await admin.resume({ destination: "central" });
  await until(async () => (await statusOf("central")).counters.delivered === 2 * SERIES);
  expect(sorted(at("b", "c"))).toEqual(range(2 * SERIES));
  expect(isInOrder(at("b", "c"), SERIES)).toBe(true);
  expect((await statusOf("central")).backends.map(({ name }) => name)).toEqual(["central::b", "central::c"]);

  replies["/c"] = ({ body }) => body.length > 4 && { status: 400, body: "no" };
  await send(range(SERIES, 2 * SERIES + 1));
  const [letter] = await until(
    async () =>
      (await admin.listDeadLetters({ destination: "central" })).items[0] &&
      (await admin.listDeadLetters({ destination: "central::c" })).items,
  );
  expect(letter.destination).toBe("central::c");
});

test("a proxied request is divided too, and is refused unless every backend takes its part", async () => {
  const { relay, replies, statusOf, send, at } = await start((urlOf) => [{ ...listOf("ab")(urlOf)[0], mode: "proxy" }]);
  await send(range(SERIES));
  expect(sorted(at("a", "b"))).toEqual(range(SERIES));
  expect(at("a").length).toBeLessThan(SERIES);
  await until(async () => (await statusOf("central")).counters.delivered === SERIES);
  replies["/a"] = () => ({ status: 503 });
  expect((await write(relay, numberedSeries(range(SERIES), { series: SERIES }))).status).toBe(503);
});

test("a standby takes over with its own credential, is shown, also after a restart, and gives back", async () => {
  const { relay, upstream, replies, statusOf, send, at, faults, metrics } = await start((urlOf) => [
    {
      ...{ name: "hq", url: urlOf("first"), tenant_header: "X-Scope-OrgID", authorization: { credentials: "one" } },
      standby: { url: urlOf("dr"), after: "300ms", basic_auth: { username: "u", password: "p" } },
    },
  ]);
  replies["/first"] = () => "reset";
  await send([1]);
  await until(() => at("dr").length === 1);
  expect(upstream.accepted()[0].headers).toMatchObject({ authorization: "Basic dTpw", "x-scope-orgid": "anonymous" });
  await relay.restart();
  expect((await statusOf("hq")).standby).toMatchObject({ url: `${upstream.url}/dr`, inUse: true });
  expect(await faults()).toContain("standby_in_use hq");
  expect(await metrics()).toContain('standby_in_use{destination="hq"} 1');

  replies["/first"] = undefined;
  await send([2]);
  await until(async () => !(await statusOf("hq")).standby.inUse);
  expect([at("dr"), at("first")]).toEqual([[1], [2]]);
});

test("zstd reaches another relay, gives way to Snappy where it is refused, and counts against the limit as it is sent", async () => {
  const centre = await start((urlOf) => [{ url: urlOf("centre") }]);
  const refusals = { strict: { status: 415 }, old: { status: 400, body: "snappy: corrupt input" } };
  const { upstream, replies, send, at } = await start((urlOf) => [
    { name: "relay", url: `${centre.relay.url}/api/v1/write`, compression: "zstd", protobuf_message: V2_MESSAGE },
    ...["strict", "old"].map((name) => ({ name, url: urlOf(name), compression: "zstd" })),
    { name: "slow", url: urlOf("slow"), compression: "zstd", max_bytes_per_second: "8KiB" },
  ]);
  for (const [name, refusal] of Object.entries(refusals)) {
    replies[`/${name}`] = ({ headers }) => headers["content-encoding"] === "zstd" && refusal;
  }
  const requestsTo = (name) => upstream.requests.filter(({ path }) => path === `/${name}`);
  await send(range(3000));
  await until(() => at("strict", "old", "slow").length === 9000 && centre.at("centre").length === 3000);
  await send([3001]);
  await until(() => at("strict", "old").length === 6002);
  for (const name in refusals) {
    expect(requestsTo(name).map(({ headers }) => headers["content-encoding"])).toEqual(["zstd", "snappy", "snappy"]);
  }
  expect(isInOrder(centre.at("centre"), SERIES) && isInOrder(at("slow"), SERIES)).toBe(true);
  expect(requestsTo("slow").length).toBeGreaterThan(2);
  for (const { headers, body } of requestsTo("slow")) {
    expect(headers["content-encoding"]).toBe("zstd");
    expect(body.length).toBeLessThan(1.25 * 8192);
  }
});

test.each([
  [[], "snappy"],
  [["nodejs_compat"], "zstd"],
])("a deployed Worker with the flags %j sends %s", async (compatibilityFlags, encoding) => {
  const configure = (urlOf) => [{ url: urlOf("write"), compression: "zstd" }];
  const { upstream, send, at } = await start(configure, { home: "miniflare", compatibilityFlags });
  await send([1]);
  await until(() => at("write").length === 1);
  expect(upstream.requests.map(({ headers }) => headers["content-encoding"])).toEqual([encoding]);
});
