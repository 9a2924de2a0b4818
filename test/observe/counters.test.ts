import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { freePort } from "../../scripts/rig/ports.ts";
import { buildReport } from "../../scripts/rig/suse-report.ts";
import { startSuseServer } from "../../scripts/rig/suse-server.ts";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { STEP_MS } from "../../src/observe/history.ts";
import { advanceClock, cliWithClock } from "../support/clock.ts";
import { page, readOwnMetrics } from "../support/own-metrics.ts";
import { startRelay } from "../support/relay.ts";
import { accepting, refusingData, startUpstream } from "../support/upstream.ts";

const ADMIN = "admin-token-0123456789";
const READ = "read-token-0123456789";
const PLANT = "plant-token-0123456789";
const EMPTY = { accepted: 0, delivered: 0, filtered: 0, waiting: 0, dead: 0, discarded: 0 };
const dropping = (regex) => [{ source_labels: ["__name__"], regex, action: "drop" }];
const report = (bundles) => ({ body: buildReport({ bundles: Array(bundles).fill({}) }) });

const suse = await startSuseServer();
afterAll(() => suse.stop());

async function startIn(mode, options = {}) {
  const upstream = await startUpstream();
  const queue_config = { min_backoff: "20ms", max_backoff: "100ms" };
  const relay = await startRelay({
    ...options,
    config: {
      auth: { admin_token: ADMIN, read_token: READ },
      tenants: [{ name: "plant", token: PLANT, write_relabel_configs: dropping("noise") }],
      remote_write: [
        {
          name: "central",
          url: upstream.url,
          mode,
          write_relabel_configs: dropping("debug"),
          queue_config: { ...queue_config, batch_send_deadline: "10ms" },
        },
      ],
      suse: { upstream: { url: suse.url, mode, flush: { bundles: 1 }, queue_config } },
    },
  });
  const [admin, reader, sender] = [ADMIN, READ, PLANT].map((token) => createClient({ url: relay.url, token }));
  /** Waits for the counters to read so. They must add up on every scrape on the way there. */
  async function countersBecome(unit, expected) {
    const seen = [];
    await expect
      .poll(async () => seen[seen.push((await readOwnMetrics(reader)).counters(unit)) - 1], { timeout: 30_000 })
      .toEqual({ ...EMPTY, ...expected });
    for (const { accepted, ...fates } of seen) expect(Object.values(fates).reduce((a, b) => a + b)).toBe(accepted);
  }
  return { relay, upstream, admin, reader, sender, countersBecome };
}

describe("staged", () => {
  let scene: Awaited<ReturnType<typeof startIn>>;
  beforeAll(async () => {
    scene = await startIn("staged", { cli: cliWithClock() });
  });

  test("accounts for every sample through rules, an outage, a refusal, a replay, a discard and a kill", async () => {
    const { relay, upstream, admin, reader, sender, countersBecome } = scene;
    await sender.importText({ body: page("up", 10).body + page("noise", 3).body + page("debug", 4).body });
    await sender.importText(page("debug", 2));
    await countersBecome("samples", { accepted: 19, delivered: 10, filtered: 9 });

    upstream.answer = () => ({ status: 503 });
    await sender.importText(page("up", 2));
    await countersBecome("samples", { accepted: 21, delivered: 10, filtered: 9, waiting: 2 });
    const { sum } = await readOwnMetrics(reader);
    expect(sum("queue_bytes", { destination: "central", tenant: "plant" })).toBeGreaterThan(0);
    expect(sum("samples_received_total", { tenant: "plant" })).toBe(21);

    await relay.kill();
    upstream.answer = refusingData(() => "out of bounds");
    await relay.restart();
    await countersBecome("samples", { accepted: 21, delivered: 10, filtered: 9, dead: 2 });
    expect((await readOwnMetrics(reader)).sum("samples_received_total")).toBe(21);

    upstream.answer = accepting;
    await admin.replayDeadLetters({ all: true });
    await countersBecome("samples", { accepted: 21, delivered: 12, filtered: 9 });

    upstream.answer = refusingData(() => "out of bounds");
    await sender.importText(page("up", 1));
    await countersBecome("samples", { accepted: 22, delivered: 12, filtered: 9, dead: 1 });
    await admin.discardDeadLetters({ all: true });
    await countersBecome("samples", { accepted: 22, delivered: 12, filtered: 9, discarded: 1 });
  });

  test("accounts for every bundle, and counts one that is sent twice once", async () => {
    const { admin, sender, countersBecome } = scene;
    await admin.pause({ destination: "suse" });
    const repeated = report(3);
    await sender.report(repeated);
    await sender.report(repeated);
    await countersBecome("bundles", { accepted: 3, waiting: 3 });
    await admin.resume({ destination: "suse" });
    await countersBecome("bundles", { accepted: 3, delivered: 3 });
  });

  test("draws the hour from the same counters", async () => {
    const { relay, admin } = scene;
    await advanceClock(relay, STEP_MS);
    const { stepMs, destinations } = await until(async () => {
      const history = await admin.history();
      return history.destinations.every(({ points }) => points.some(({ delivered }) => delivered > 0)) && history;
    });
    const totals = destinations.map(({ name, unit, points }) => {
      return [name, unit, Math.round(points.reduce((sum, { accepted }) => sum + (accepted * stepMs) / 1000, 0))];
    });
    expect(totals).toEqual([
      ["central", "samples", 22],
      ["suse", "bundles", 3],
    ]);
  });
});

describe("proxied, through two isolates", () => {
  let scene: Awaited<ReturnType<typeof startIn>>;
  let elsewhere: ReturnType<typeof createClient>;
  beforeAll(async () => {
    const port = await freePort();
    scene = await startIn("proxy", { home: "miniflare", isolatePorts: [port] });
    elsewhere = createClient({ url: `http://127.0.0.1:${port}`, token: PLANT });
  });

  test("adds up both isolates' samples and bundles, with no further request to the other", async () => {
    const { sender, countersBecome } = scene;
    const mixed = () => ({ body: page("up", 10).body + page("noise", 3).body + page("debug", 4).body });
    await Promise.all([sender, elsewhere].flatMap((client) => [1, 2, 3].map(() => client.importText(mixed()))));
    await Promise.all([sender.report(report(2)), elsewhere.report(report(5))]);
    await countersBecome("samples", { accepted: 102, delivered: 60, filtered: 42 });
    await countersBecome("bundles", { accepted: 7, delivered: 7 });
  });

  test("counts what the upstream did not take as refused, and not as accepted", async () => {
    const { upstream, reader, sender } = scene;
    upstream.answer = () => ({ status: 500 });
    await expect(sender.importText(page("up", 8))).rejects.toMatchObject({ status: 503 });
    const { sum } = await readOwnMetrics(reader);
    expect({
      accepted: sum("samples_accepted_total"),
      received: sum("samples_received_total"),
      refused: sum("samples_refused_total", { tenant: "plant", reason: "unavailable" }),
      attempts: sum("upstream_requests_total", { destination: "central", status: "500" }),
      pushedBack: sum("http_requests_total", { route: "/api/v1/import/prometheus", status: "503" }),
    }).toEqual({ accepted: 102, received: 102, refused: 8, attempts: 2, pushedBack: 1 });
  });

  test("logs a run of one fault as one line of JSON, and counts every one", async () => {
    const { relay, upstream, reader, sender } = scene;
    upstream.answer = refusingData(() => "\u001b[2Jbad\nsample");
    for (let request = 0; request < 20; request++) await sender.importText(page("up", 1)).catch(() => {});
    expect((await readOwnMetrics(reader)).sum("faults_total", { event: "upstream_refused" })).toBe(20);
    const lines = await until(() => relay.output().match(/\{.*"upstream_refused".*\}/g));
    expect(lines.map((line) => JSON.parse(line))).toMatchObject([
      { destination: "central", tenant: "plant", status: 400 },
    ]);
    expect(lines[0]).toMatch(/^[ -~]+$/);
  });
});

test("keeps the last counts of a proxy through a clean restart", async () => {
  const { relay, sender, countersBecome } = await startIn("proxy");
  await sender.importText(page("up", 6));
  await relay.restart();
  await countersBecome("samples", { accepted: 6, delivered: 6 });
});
