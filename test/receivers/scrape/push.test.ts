import { expect, test } from "vitest";
import { until } from "../../../scripts/rig/until.ts";
import { METRIC_FAMILY_TYPE } from "../../../src/codec/metric-family/read.ts";
import { formatSeries } from "../../../src/model/series.ts";
import { delimited } from "../../support/metric-family.ts";
import { startRelay } from "../../support/relay.ts";
import { ADMIN_TOKEN, federate, held, lastRun, recording } from "../../support/telemeter.ts";
import { startUpstream } from "../../support/upstream.ts";

const TOKEN = "pull-secret-0123456789";
const auth = { admin_token: ADMIN_TOKEN };

test("makes of the recorded page what the real client and server made of it", async () => {
  const sinceRecording = Date.now() - 1798147500000;
  const page = recording("federate.txt")
    .replace(/\d{13}$/gm, (time) => Number(time) + sinceRecording)
    // The real client drops a sample that has no timestamp.
    .replace(/.*no-timestamp.*\n/, "");
  const source = await startUpstream(() => ({ status: 200, body: page }));
  const telemeter = {
    whitelist: ['{__name__=~"up|shop_.+"}', '{__name__="alerts",alertstate="firing"}'],
    elide_labels: ["prometheus_replica"],
  };
  const server = await startRelay({
    config: { auth, tenants: [{ name: "fleet", token: TOKEN }], telemeter, federate: { enabled: true } },
  });
  const job = {
    name: "cluster",
    url: `${source.url}/federate`,
    labels: { tier: "prod" },
    rename: { ALERTS: "alerts", legacy_queue_depth: "shop_queue_depth" },
    anonymize: { labels: ["instance", "customer"], salt: "demo-salt" },
    telemeter: { url: server.url, id: "11111111-2222-4333-8444-555555555555", token: TOKEN },
  };
  const client = await startRelay({ config: { auth, scrape: [job] } });

  expect(await lastRun(client, "cluster")).toMatchObject({ health: "up" });
  const real = recording("forwarded.series.json").map(
    ({ labels, samples }) => `${formatSeries(labels)} ${samples[0][1]}`,
  );
  expect(await held(server)).toEqual(real.sort());
  expect(decodeURIComponent(source.requests[0].path)).toBe('/federate?match[]={__name__=~".+"}');
});

test("keeps its token over a restart, renews it when refused or expiring, and shows a refusal", async () => {
  const state = { issued: 0, valid: "", expiresInSeconds: 86_400, refusal: undefined };
  const server = await startUpstream(({ path, headers }) => {
    if (path === "/metrics") return { status: 200, body: "a 1\n" };
    if (state.refusal) return state.refusal;
    if (path === "/base/upload") return { status: headers.authorization === `Bearer ${state.valid}` ? 200 : 401 };
    state.valid = `upload-token-${++state.issued}`;
    return { status: 200, body: JSON.stringify({ token: state.valid, expiresInSeconds: state.expiresInSeconds }) };
  });
  async function moreUploads(count) {
    const uploads = () => server.accepted().filter(({ path }) => path === "/base/upload").length;
    const wanted = uploads() + count;
    await until(() => uploads() >= wanted);
  }
  const job = {
    name: "cluster",
    url: `${server.url}/metrics`,
    interval: "100ms",
    authorization: { credentials: "for-the-source-only" },
    telemeter: { url: `${server.url}/base/`, id: "a b", token: TOKEN },
  };
  const relay = await startRelay({ config: { auth, scrape: [job] } });
  await moreUploads(2);
  await relay.kill();
  await relay.restart();
  await moreUploads(2);
  expect(state.issued).toBe(1);
  expect(server.requests[1]).toMatchObject({
    path: "/base/authorize?id=a+b",
    headers: { authorization: `Bearer ${TOKEN}` },
  });

  Object.assign(state, { valid: "", expiresInSeconds: 0.05 });
  await moreUploads(4);
  expect(state.issued).toBeGreaterThanOrEqual(4);
  expect(server.requests.filter(({ status }) => status === 401)).toHaveLength(1);
  expect(relay.output()).not.toContain("scrape_failed");

  state.refusal = { status: 403, body: `no such token: ${TOKEN}` };
  await until(async () =>
    (await lastRun(relay, "cluster")).lastError?.includes("/authorize answered 403: no such token: <secret>"),
  );
  expect(await lastRun(relay, "cluster")).toMatchObject({ lastErrorCode: "telemeter" });
});

test("gives a Telemeter server names with underscores, and hides a label by either spelling", async () => {
  const [secret, hash] = ["web-1.example:8080", "BMQq3A3MfWGx"];
  const body = `{"a.b","k.dot"="${secret}","k.other"="${secret}"} 1\n{"c.d"} 2\n{"e.f"} 3\n`;
  const source = await startUpstream(() => ({ status: 200, body }));
  const server = await startRelay({
    config: { auth, tenants: [{ name: "fleet", token: TOKEN }], telemeter: {}, federate: { enabled: true } },
  });
  const job = {
    name: "cluster",
    url: `${source.url}/metrics`,
    match: ['{"k.dot"!=""}', '{"c.d"}'],
    labels: { "own.dot": secret },
    rename: { c_d: "new.name" },
    anonymize: { labels: ["k_dot", "k.other", "own_dot"], salt: "demo-salt" },
    telemeter: { url: server.url, id: "c", token: TOKEN },
  };
  expect(await lastRun(await startRelay({ config: { auth, scrape: [job] } }), "cluster")).toMatchObject({
    health: "up",
  });
  const page = await (await federate(server, [], { accept: "text/plain;escaping=allow-utf-8" })).text();
  expect(page.replace(/ \d+$/gm, "").trim().split("\n").sort()).toEqual([
    `a_b{_id="c",k_dot="${hash}",k_other="${hash}",own_dot="${hash}"} 1`,
    `new_name{_id="c",own_dot="${hash}"} 2`,
  ]);
});

test("uploads the valid series of a page, and shows that others were not", async () => {
  const metric = [{ gauge: { value: 1 } }];
  const body = delimited([{ name: "named", metric }, { metric }]);
  const server = await startUpstream(({ path }) =>
    path === "/metrics"
      ? { status: 200, headers: { "content-type": METRIC_FAMILY_TYPE }, body }
      : { status: 200, body: '{"token":"t"}' },
  );
  const job = { name: "cluster", url: `${server.url}/metrics`, telemeter: { url: server.url, id: "a", token: TOKEN } };
  const relay = await startRelay({ config: { auth, scrape: [job] } });
  expect((await lastRun(relay, "cluster")).lastError).toMatch(/^1 series refused: series 2 has no metric name/);
  expect((await lastRun(relay, "cluster")).samples).toBe(1);
  expect(String(server.requests.at(-1).body)).toContain("named");
});

test("learns of a label that the server has come to require, without waiting for its token to expire", async () => {
  const source = await startUpstream(() => ({ status: 200, body: "a 1\n" }));
  const requiring = (required_labels) => ({
    auth,
    tenants: [{ name: "fleet", token: TOKEN }],
    telemeter: { ratelimit: "0s", required_labels },
    federate: { enabled: true },
  });
  const server = await startRelay({ config: requiring({}) });
  const telemeter = { url: server.url, id: "c", token: TOKEN };
  const job = { name: "cluster", url: `${source.url}/metrics`, interval: "1s", telemeter };
  const client = await startRelay({ config: { auth, scrape: [job] } });
  expect(await lastRun(client, "cluster")).toMatchObject({ health: "up" });

  await server.reload(requiring({ region: "east" }));
  await expect.poll(() => held(server), { timeout: 20_000 }).toContain('a{_id="c",region="east"} 1');
});
