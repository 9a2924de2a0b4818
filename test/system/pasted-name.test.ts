import { beforeAll, describe, expect, test } from "vitest";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { runCli } from "../support/cli.ts";
import { awaitSeries, sampleOf, write } from "../support/metrics.ts";
import { readOwnMetrics } from "../support/own-metrics.ts";
import { startRelay } from "../support/relay.ts";
import { accepting, startUpstream } from "../support/upstream.ts";

const ADMIN = "admin-token-of-this-test";
const NAMES = ["prod eu/1", `Zürich's "a.b" 100%?#\\`];

let relay;
let upstream;
let client;

beforeAll(async () => {
  upstream = await startUpstream();
  const tenants = NAMES.map((_, index) => ({ name: `t${index}`, token: `the-token-of-tenant-${index}` }));
  const remote_write = NAMES.map((name, index) => ({
    name,
    tenants: [`t${index}`],
    url: `${upstream.url}/${index}`,
    queue_config: { batch_send_deadline: "10ms" },
  }));
  relay = await startRelay({ config: { auth: { admin_token: ADMIN }, tenants, remote_write } });
  client = createClient({ url: relay.url, token: ADMIN });
});

const cli = (...args) => runCli([...args, "--url", relay.url, "--token", ADMIN]);

describe.for(NAMES)("a destination named %s", (destination) => {
  const index = NAMES.indexOf(destination);
  const send = (name) => write(relay, [sampleOf(name)], { token: `the-token-of-tenant-${index}` });

  test("is paused and resumed from the command line, and shows in status and /metrics", async () => {
    const quoted = ["'prod eu/1'", `'Zürich'\\''s "a.b" 100%?#\\'`][index];
    expect((await cli("pause", destination)).stdout).toContain(`telemetry-relay resume ${quoted}`);
    await send("up");
    expect((await client.status({ destination })).queues).toMatchObject([{ destination, state: "paused" }]);
    expect((await readOwnMetrics(client)).sum("samples_waiting", { destination })).toBe(1);
    expect((await cli("resume", destination)).code).toBe(0);
    await awaitSeries(upstream, 1, `/${index}`);
  });

  test("has dead letters that can be replayed", async () => {
    upstream.answer = ({ body }) => (body.length > 4 ? { status: 400, body: "no" } : accepting());
    await send("refused");
    const { id } = await until(async () => (await client.listDeadLetters({ destination })).items[0]);
    upstream.answer = accepting;
    await client.replayDeadLetter({ id });
    await awaitSeries(upstream, 2, `/${index}`);
  });
});
