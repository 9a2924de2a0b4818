import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { asRecorded, RECORDED_INFLUX } from "../../support/influx.ts";
import { awaitSeries, labelsAt, seriesAt } from "../../support/metrics.ts";
import { readOwnMetrics } from "../../support/own-metrics.ts";
import { sharedRelay, tokenOf } from "../../support/receivers.ts";
import { post } from "../../support/telemeter.ts";

const shared = sharedRelay();
const token = tokenOf("plain");
const send = (path, body, options = { token }) => post(shared.relay, path, { body, ...options });

test("each recorded request, gzipped as Telegraf sends it, arrives as vmagent forwarded it", async () => {
  for (const [index, { path, body }] of RECORDED_INFLUX.entries()) {
    const prefix = index % 2 ? "/influx" : "";
    const answer = await send(prefix + path, gzipSync(body), { token, headers: { "content-encoding": "gzip" } });
    expect(answer).toMatchObject({ status: 204, text: "" });
  }
  expect(asRecorded(seriesAt(shared.upstream))).toEqual(RECORDED_INFLUX.flatMap(({ series }) => series));
});

test.each([
  ["Token", (secret) => ["/api/v2/write", { authorization: `Token ${secret}` }]],
  ["Basic", (secret) => ["/write", { authorization: `Basic ${btoa(`telegraf:${secret}`)}` }]],
  ["the query", (secret) => [`/write?u=telegraf&p=${secret}`, {}]],
])("the token may come in %s", async (_, requestOf) => {
  const sendAs = ([path, headers]) => send(path, "a b=1", { headers });
  expect((await sendAs(requestOf(token))).status).toBe(204);
  const { status, text } = await sendAs(requestOf("a-wrong-secret"));
  expect([status, JSON.parse(text).code]).toEqual([401, "unauthorized"]);
  expect(text + shared.relay.output()).not.toContain("a-wrong-secret");
});

test("a bad line is named by its number in the form of both versions, and the good ones are taken", async () => {
  const { status, text } = await send("/write", "a b=1\na b=oops\na c\na d=2");
  const message = expect.stringMatching(/^partial write: 2 lines refused: line 2 .* at "b=oops"/);
  expect([status, JSON.parse(text)]).toEqual([400, { code: "invalid", message, error: message }]);
  expect(labelsAt(shared.upstream)).toEqual([{ __name__: "a_b" }, { __name__: "a_d" }]);
});

test("string fields are left out with no error, and counted", async () => {
  expect((await send("/write", 'a b=1,s="x",t="y"\nonly s="z"')).status).toBe(204);
  expect(labelsAt(shared.upstream)).toEqual([{ __name__: "a_b" }]);
  const labels = { tenant: "plain", reason: "string_field" };
  const counted = async () => (await readOwnMetrics(shared.admin)).sum("samples_filtered_total", labels);
  await expect.poll(counted, { timeout: 30_000 }).toBe(3);
});

test("a tenant's labels and rules apply, and what is left is staged", async () => {
  const body = "a,site=own b=1\na,drop=yes b=2";
  expect((await send("/write?db=plant", body, { token: tokenOf("ruled") })).status).toBe(204);
  await awaitSeries(shared.upstream, 1);
  expect(labelsAt(shared.upstream, "/staged")).toEqual([{ __name__: "a_b", db: "plant", site: "forced" }]);
});

test("series past the tenant's limit are a partial write", async () => {
  const { status, text } = await send("/write", "a b=1,c=2", { token: tokenOf("narrow") });
  expect([status, text]).toEqual([400, expect.stringMatching(/partial write: 1 series refused.*active_series/)]);
});

test("answers what Telegraf asks before it writes, and no other query", async () => {
  const ping = await fetch(`${shared.relay.url}/ping`, { method: "HEAD" });
  expect([ping.status, ping.headers.has("x-influxdb-version")]).toEqual([204, true]);
  const created = await send("/query", new URLSearchParams({ q: 'CREATE DATABASE "telegraf"' }));
  expect(created).toMatchObject({ status: 200, text: '{"results":[{"statement_id":0}]}' });
  const shown = await fetch(`${shared.relay.url}/influx/query?q=SHOW+DATABASES&p=${token}`);
  expect(await shown.json()).toMatchObject({ results: [{ series: [{ name: "databases" }] }] });
  expect((await send("/query?q=SELECT+*+FROM+cpu")).status).toBe(400);
  expect((await send("/query?q=SHOW+DATABASES", "", {})).status).toBe(401);
});
