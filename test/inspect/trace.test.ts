import { beforeAll, describe, expect, test } from "vitest";
import { createClient } from "../../src/client/index.ts";
import { runCli } from "../support/cli.ts";
import { labelsAt, sampleOf, write } from "../support/metrics.ts";
import { startRelay } from "../support/relay.ts";
import { ADMIN_TOKEN, compositeToken } from "../support/telemeter.ts";
import { accepting, isEmptyRequest, startUpstream } from "../support/upstream.ts";

const as = (name) => ({ token: `the-token-of-tenant-${name}` });
const now = (name, labels = {}, ageMs = 0) => sampleOf(name, labels, 1, Date.now() - ageMs);
const drop = (label, regex) => ({ action: "drop", source_labels: [label], regex });

let relay;
let upstream;
let client;

const trace = (tenant, selector) => client.trace({ tenant, selector });
const traced = async (tenant, selector) => (await trace(tenant, selector)).series[0];
const at = (series, name) => series.destinations.find((destination) => destination.name === name);
const stateAt = async (tenant, selector, name) => at(await traced(tenant, selector), name).delivery.state;

beforeAll(async () => {
  const refusals = { "/strict": [400, "out of order sample"], "/down": [503, "ingesters are starting"] };
  upstream = await startUpstream(({ path, body }) =>
    refusals[path] && !isEmptyRequest(body) ? { status: refusals[path][0], body: refusals[path][1] } : accepting(),
  );
  const tenants = Object.entries({
    big: { write_relabel_configs: [drop("namespace", "ci")] },
    limited: { limits: { active_series: 6000 } },
    hasty: { limits: { samples_per_second: 1 } },
    pair: { ha: { failover_timeout: "200ms" } },
    cluster: {},
    plain: { write_relabel_configs: [{ source_labels: ["a"], target_label: "b" }] },
    queued: {},
    proxied: {},
    lab: { labels: { site: "mill" }, ha: {}, write_relabel_configs: [drop("__name__", "up"), drop("old", "yes")] },
  }).map(([name, keys]) => ({ name, ...as(name), ...keys }));
  const to = (name, keys, path = name) => ({ name, url: `${upstream.url}/${path}`, ...keys });
  const staged = (queue) => ({ tenants: ["queued"], queue_config: { batch_send_deadline: "10ms", ...queue } });
  const remote_write = [
    to("all", { mode: "proxy" }),
    to("fresh", staged({ sample_age_limit: "1h" })),
    to("strict", staged()),
    to("down", staged()),
    to("direct", { mode: "proxy", tenants: ["proxied"] }, "down"),
    to("alerts", { mode: "proxy", tenants: ["lab"], write_relabel_configs: [drop("__name__", "load")] }),
  ];
  const telemeter = { whitelist: ['{__name__="allowed"}'], elide_labels: ["pod"] };
  relay = await startRelay({ config: { auth: { admin_token: ADMIN_TOKEN }, tenants, remote_write, telemeter } });
  client = createClient({ url: relay.url, token: ADMIN_TOKEN });
});

describe.each([
  ["a rule drops some", "big", "tenant rules"],
  ["the series limit refuses some", "limited", "active_series"],
])("of 9,000 series, where %s", (_, tenant, stage) => {
  const series = Array.from({ length: 9000 }, (_, n) =>
    now("m", { pod: `pod-${n}`, namespace: n % 2 ? "ci" : "prod" }),
  );

  test("each is traced truly, or is not seen yet until it comes again", async () => {
    await write(relay, series, as(tenant));
    const pods = Array.from({ length: 14 }, (_, n) => `pod-${n * 641}`);
    const traceAll = () => Promise.all(pods.map((pod) => trace(tenant, `m{pod="${pod}"}`)));
    const before = await traceAll();
    const unseen = before.filter(({ source }) => source !== "seen");
    expect(unseen.length).toBeGreaterThan(0);
    for (const { notes, series } of unseen)
      expect([notes[0], series[0].seenAt]).toEqual([expect.stringMatching(/^Not seen yet.*what-if/), undefined]);

    upstream.requests.length = 0;
    await write(relay, series, as(tenant));
    const arrived = new Set(labelsAt(upstream, "/all").map(({ pod }) => pod));
    const after = await traceAll();
    expect(after.map(({ source }) => source)).toEqual(pods.map(() => "seen"));
    expect(new Set(pods.map((pod) => arrived.has(pod))).size).toBe(2);
    for (const {
      series: [one],
    } of [...before, ...after].filter(({ source }) => source === "seen")) {
      if (arrived.has(one.labels.pod)) expect(at(one, "all")).toMatchObject({ reached: true });
      else expect(one.steps.at(-1)).toMatchObject({ stage, effect: "stopped" });
    }
  });
});

test("a selector with no metric name is watched for too, and the command can wait for it", async () => {
  expect(await trace("big", '{late="yes"}')).toMatchObject({ source: "selector", series: [] });
  const env = { RELAY_URL: relay.url, RELAY_TOKEN: ADMIN_TOKEN };
  const whatIf = await runCli(["trace", "later", "--tenant", "big"], { env });
  expect(whatIf.stdout).toMatch(/^Not seen yet.*\n\nWhat if it sent later\n.*\n {2}would reach all/);
  const waiting = runCli(["trace", '{late="yes"}', "--tenant", "big", "--wait"], { env });
  await write(relay, [now("m", { late: "yes" })], as("big"));
  expect(await waiting).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/came by \/api\/v1\/write.*reaches all/s),
  });
});

test("names samples_per_second for the series that it stopped, and only for that one", async () => {
  await write(
    relay,
    Array.from({ length: 100 }, (_, n) => now("first", { n: `${n}` })),
    as("hasty"),
  );
  expect((await write(relay, [now("second")], as("hasty"))).status).toBe(503);
  expect(at(await traced("hasty", "first"), "all").reached).toBe(true);
  expect(await traced("hasty", "second")).toMatchObject({
    steps: [{ stage: "samples_per_second", effect: "stopped", detail: expect.stringContaining("503") }],
    destinations: [],
  });
});

test("tells what the HA tracker did at the time, after it has failed over", async () => {
  const from = (name, __replica__) => now(name, { __replica__ });
  await write(relay, [from("early", "a"), from("early", "b")], as("pair"));
  const failOver = async () => (await write(relay, [from("late", "b")], as("pair"))) && labelsAt(upstream, "/all");
  await expect.poll(failOver, { timeout: 10_000 }).toContainEqual({ __name__: "late" });
  expect(at(await traced("pair", 'early{__replica__="a"}'), "all").labels).toEqual({ __name__: "early" });
  expect((await traced("pair", 'early{__replica__="b"}')).steps).toMatchObject([{ stage: "ha", effect: "stopped" }]);
});

describe("after the stages", () => {
  beforeAll(() => write(relay, [now("young"), now("old", {}, 2 * 3_600_000)], as("queued")));

  test("names sample_age_limit for the series that was too old, and not for its neighbour", async () => {
    await expect.poll(() => stateAt("queued", "young", "fresh"), { timeout: 20_000 }).toBe("delivered");
    expect(labelsAt(upstream, "/fresh")).toEqual([{ __name__: "young" }]);
    expect(at(await traced("queued", "old"), "fresh")).toMatchObject({
      reached: false,
      steps: [{ stage: "sample_age_limit" }],
    });
  });

  test("links to the dead letter, with the backend's reason", async () => {
    await expect.poll(() => stateAt("queued", "young", "strict"), { timeout: 20_000 }).toBe("dead_letter");
    const { reached, delivery } = at(await traced("queued", "young"), "strict");
    expect([reached, delivery.detail]).toEqual([false, expect.stringContaining("400: out of order sample")]);
    expect(JSON.stringify((await client.readDeadLetter({ id: delivery.deadLetter })).series)).toContain("young");
  });

  test("says that a series waits, with the backend's last word", () =>
    expect
      .poll(async () => at(await traced("queued", "young"), "down").delivery, { timeout: 20_000 })
      .toEqual({ state: "waiting", detail: expect.stringContaining("503: ingesters are starting") }));

  test("says that a series was discarded with its dead letter", async () => {
    await client.discardDeadLetters({ destination: "strict" });
    await expect.poll(() => stateAt("queued", "young", "strict"), { timeout: 20_000 }).toBe("discarded");
  });

  test("tells a proxied destination that failed from one that took the same request", async () => {
    await write(relay, [now("up")], as("proxied"));
    const series = await traced("proxied", "up");
    expect([at(series, "all").reached, at(series, "direct").reached]).toEqual([true, false]);
    expect(at(series, "direct").delivery).toEqual({ state: "refused", detail: expect.stringContaining("503") });
  });
});

test("applies Telemeter's filters only to a series that came by its routes", async () => {
  const [m, allowed] = ["m", "allowed"].map((name) => now(name, { _id: "c1", pod: "p" }));
  await write(relay, [m], as("cluster"));
  expect(at(await traced("cluster", 'm{_id="c1"}'), "all")).toMatchObject({ reached: true, labels: m.labels });

  const path = "/metrics/v1/receive";
  await write(relay, [m, allowed], { path, token: compositeToken("c1", as("cluster").token) });
  expect(await traced("cluster", 'm{_id="c1"}')).toMatchObject({
    via: path,
    steps: [{ stage: "telemeter", effect: "stopped", detail: expect.stringContaining("whitelist") }],
  });
  expect(at(await traced("cluster", "allowed"), "all").labels).toEqual({ __name__: "allowed", _id: "c1" });
});

test("shows the default of a rule that has no regex", async () => {
  expect((await traced("plain", 'm{a="1"}')).steps[0].detail).toBe("Rule 1 (replace a /(.*)/ to b) changes its labels");
});

describe("the lab", () => {
  const preview = (rules, series, place = {}) => client.previewRelabel({ rules, series, tenant: "lab", ...place });

  test("gives a draft the tenant's forced labels, in place of its rules, and numbers it as traffic would", async () => {
    const { series, rules } = await preview([drop("x", "y"), drop("site", "mill")], "up");
    expect(series).toMatchObject([{ entering: { site: "mill" }, dropped: true, stoppedBy: "tenant rules" }]);
    expect(rules.map(({ dropped }) => dropped)).toEqual([0, 1]);
    expect((await preview([{ action: "labeldrop", regex: "site" }], "up\nload")).series).toMatchObject([
      { result: { __name__: "up", site: "mill" }, destinations: ["all", "alerts"] },
      { destinations: ["all"] },
    ]);
  });

  test("finds no collision in an HA pair, elects nobody, and still finds a true collision", async () => {
    const pair = 'm{cluster="e",__replica__="b"}\nm{cluster="e",__replica__="a"}\nn{pod="1"}\nn{pod="2"}';
    const { series, collisions } = await preview([{ action: "labeldrop", regex: "__replica__|pod" }], pair);
    expect(series.map(({ stoppedBy }) => stoppedBy)).toEqual([undefined, "ha", undefined, undefined]);
    expect(collisions).toEqual([{ result: { __name__: "n", site: "mill" }, series: [2, 3] }]);
    await write(relay, [now("real", { cluster: "e", __replica__: "a" })], as("lab"));
    expect(labelsAt(upstream, "/all")).toContainEqual({ __name__: "real", cluster: "e", site: "mill" });
  });

  test("puts a draft in place of a destination's rules, after the tenant's own", async () => {
    const { series } = await preview([drop("__name__", "m")], 'up\nload\nm\n{nameless="1"}', { destination: "alerts" });
    expect(series).toMatchObject([
      { stoppedBy: "tenant rules", steps: [] },
      { destinations: ["alerts"] },
      { stoppedBy: "destination rules", steps: [{ rule: 0, effect: "dropped" }] },
      { stoppedBy: "decoding" },
    ]);
  });

  test.for([
    [{ tenant: "nobody" }, 404],
    [{ destination: "nowhere" }, 404],
    [{ tenant: undefined, destination: "alerts" }, 400],
  ])("refuses %j", ([place, status]) => expect(preview([], "up", place)).rejects.toMatchObject({ status }));
});
