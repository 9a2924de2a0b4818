import { beforeAll, describe, expect, test } from "vitest";
import { buildReport } from "../../../scripts/rig/suse-report.ts";
import { HOMES } from "../../support/relay.ts";
import { startSuseRelay, startSuseUpstream, tokenOf } from "../../support/suse.ts";

const REAL_CLIENT = { "user-agent": "Go-http-client/1.1", "accept-encoding": "gzip" };

async function send({ relay }, body, headers) {
  const authorization = `Bearer ${tokenOf("plant")}`;
  return fetch(`${relay.url}/telemetry/report`, { method: "POST", body, headers: { authorization, ...headers } });
}

async function expectCutShort(answer) {
  expect(answer.status).toBe(503);
  expect(Number(answer.headers.get("content-length"))).toBeGreaterThan(0);
  await expect(answer.text()).rejects.toThrow("terminated");
}

describe.each(HOMES)("with a proxied upstream down, under %s", (home) => {
  let suse;
  beforeAll(async () => {
    const server = await startSuseUpstream();
    server.misbehave = () => ({ status: 503 });
    suse = await startSuseRelay({ upstream: { url: server.url, mode: "proxy" } }, { home });
  });

  test("the real client gets a 503 that ends short of its Content-Length, and so keeps its report", async () => {
    await expectCutShort(await send(suse, buildReport(), REAL_CLIENT));
  });

  test("the real client gets a whole answer about a report that will never do", async () => {
    const answer = await send(suse, "{}", REAL_CLIENT);
    expect([answer.status, await answer.json()]).toEqual([400, { error: expect.stringContaining("header") }]);
  });

  test.each([
    ["size", () => buildReport({ bundles: [{ items: [{ data: { text: "x".repeat(17 * 2 ** 20) } }] }] })],
    ["tags", () => buildReport({ tags: ["x".repeat(70_000)] })],
    ["depth", () => buildReport({ bundles: [{ items: [{ data: `${'{"a":'.repeat(1001)}1${"}".repeat(1001)}` }] }] })],
  ])("the real client is made to keep a report that is past the limit on %s", async (_, make) => {
    await expectCutShort(await send(suse, make(), REAL_CLIENT));
  });

  test("another sender gets a whole 503", async () => {
    const answer = await send(suse, buildReport());
    expect([answer.status, await answer.json()]).toEqual([503, { error: expect.stringContaining("send this again") }]);
    expect(answer.headers.has("retry-after")).toBe(true);
  });
});

test("an answer that is cut short leaves no stack trace in the log", async () => {
  const server = await startSuseUpstream();
  server.misbehave = () => ({ status: 503 });
  const suse = await startSuseRelay({ upstream: { url: server.url, mode: "proxy" } });
  await expectCutShort(await send(suse, buildReport(), REAL_CLIENT));
  await suse.relay.stop();
  expect(suse.relay.output()).toContain("upstream_retry");
  expect(suse.relay.output()).not.toContain("Uncaught");
});

test("the real client is made to keep its report when the queue is full", async () => {
  const server = await startSuseUpstream();
  const suse = await startSuseRelay({ upstream: { url: server.url, queue_config: { max_bytes: "1KiB" } } });
  await suse.admin.pause({ destination: "suse" });
  const report = () => send(suse, buildReport({ bundles: [{}, {}] }), REAL_CLIENT);
  expect((await report()).status).toBe(200);
  await expectCutShort(await report());
  expect(await suse.staged()).toHaveLength(2);
});
