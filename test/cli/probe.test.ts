import { spawn } from "node:child_process";
import { once } from "node:events";
import { beforeAll, beforeEach, expect, test } from "vitest";
import { freePort } from "../../scripts/rig/ports.ts";
import { until } from "../../scripts/rig/until.ts";
import { runCli } from "../support/cli.ts";
import { CLI, HOMES, startRelay } from "../support/relay.ts";
import { decodeWrite, V1 } from "../support/remote-write.ts";
import { startSuseRelay, startSuseUpstream, suseConfig } from "../support/suse.ts";
import { startUpstream } from "../support/upstream.ts";

const STEPS = ["connect", "register", "report", "write", "confirm", "clean"];

let server;
let backend;
let suse;
beforeAll(async () => {
  [server, backend] = [await startSuseUpstream(), await startUpstream()];
  const config = suseConfig({ upstream: { url: server.url, flush: { interval: "1h" } } });
  config.tenants[1].write_relabel_configs = [{ action: "keep", source_labels: ["__name__"], regex: "up" }];
  suse = await startSuseRelay({}, { config: { ...config, remote_write: [{ url: backend.url }] } });
});

beforeEach(() => {
  server.misbehave = undefined;
  server.requests.length = 0;
  backend.requests.length = 0;
});

async function probe(args, env = suse.env) {
  const result = await runCli(["probe", "--json", ...args], { env });
  const { prefix, steps } = result.json();
  const named = (wanted) => steps.filter(({ outcome }) => outcome === wanted).map(({ name }) => name);
  return { ...result, prefix, passed: named("passed"), failed: named("failed"), skipped: named("skipped") };
}

async function expectNothingLeft(prefix) {
  expect([await suse.clients(), await suse.staged()]).toEqual([[], []]);
  if (prefix) expect(await suse.admin.readTestSeries({ prefix })).toBe("");
}

test.each(HOMES)("passes on a relay with no configuration, under %s", async (home) => {
  const { url } = await startRelay({ home });
  const { code, stdout } = await runCli(["probe", "--url", url]);
  expect([code, stdout]).toEqual([
    0,
    expect.stringMatching(/^clean +passed .*removed 1 client, 1 report and 1 series$/m),
  ]);
});

test("passes whatever a tenant's rules drop, side by side, and leaves no trace upstream or in the counters", async () => {
  for (const result of await Promise.all(["plant", "office"].map((tenant) => probe(["--tenant", tenant])))) {
    expect(result).toMatchObject({ code: 0, passed: STEPS });
    await expectNothingLeft(result.prefix);
  }
  const { destinations, faults } = await suse.admin.status();
  expect(destinations.map(({ name, counters }) => [name, counters.accepted]).sort()).toEqual([
    ["default", 0],
    ["suse", 0],
  ]);
  expect([...faults, ...server.requests, ...backend.requests]).toEqual([]);
});

test("skips the SUSE journeys on a relay for metrics alone", async () => {
  const { env } = await startSuseRelay(
    {},
    { config: { ...suseConfig(), suse: undefined, federate: { enabled: true } } },
  );
  expect(await probe([], env)).toMatchObject({ code: 0, skipped: ["register", "report"], failed: [] });
});

test("with --deliver, passes only once the upstreams have the marked data", async () => {
  const { code, prefix } = await probe(["--tenant", "plant", "--deliver"]);
  expect(code).toBe(0);
  expect(server.bundles).toMatchObject([{ tags: expect.arrayContaining([`relay_test=${prefix}`]) }]);
  const series = backend.requests.flatMap(({ body }) => decodeWrite(V1, body).series);
  expect(series).toMatchObject([{ labels: { __name__: "telemetry_relay_probe", relay_test: prefix } }]);
  await expectNothingLeft(prefix);
});

test("with --deliver, fails with the upstream's words, and still cleans up", async () => {
  server.misbehave = () => ({ status: 503, body: "down for repairs" });
  const result = await probe(["--tenant", "plant", "--deliver", "--timeout", "8"]);
  expect(result).toMatchObject({ code: 1, failed: ["confirm"], stderr: expect.stringContaining("down for repairs") });
  await expectNothingLeft(result.prefix);
});

test("cleans up after a failed step, though the first attempt to clean fails too", async () => {
  const failing = new Set(["POST /api/v1/write", "DELETE /admin/test-data"]);
  const flaky = await startUpstream(async ({ method, path, headers, body }) => {
    if (failing.delete(`${method} ${path.replace(/\/probe-.*/, "")}`)) return { status: 502 };
    const answer = await fetch(suse.relay.url + path, { method, headers, body: body.length > 0 ? body : undefined });
    return { status: answer.status, body: await answer.text() };
  });
  const result = await probe(["--url", flaky.url]);
  expect(result).toMatchObject({ code: 3, failed: ["write"], passed: STEPS.filter((step) => step !== "write") });
  expect(failing.size).toBe(0);
  await expectNothingLeft(result.prefix);
});

test("cleans up when it is interrupted", async () => {
  server.misbehave = () => ({ status: 503 });
  const child = spawn(process.execPath, [CLI, "probe", "--deliver"], { env: suse.env, stdio: "ignore" });
  const closed = once(child, "close");
  await until(async () => (await suse.staged()).length > 0);
  child.kill("SIGINT");
  expect(await closed).toEqual([1, null]);
  await expectNothingLeft();
});

test("with --deliver, fails when the upstream refuses the report", async () => {
  server.misbehave = ({ route }) => (route === "report" ? { status: 400, body: "unknown type" } : undefined);
  const result = await probe(["--tenant", "plant", "--deliver"]);
  expect(result).toMatchObject({ code: 1, failed: ["confirm"], stderr: expect.stringContaining("made a dead letter") });
});

test("tells a wrong token from a relay that does not answer, and prints metrics either way", async () => {
  expect(await probe(["--token", "wrong"])).toMatchObject({ code: 4, failed: ["connect"], skipped: STEPS.slice(1) });
  const down = await runCli(["probe", "--prometheus", "--url", `http://127.0.0.1:${await freePort()}`]);
  expect([down.code, down.stdout]).toEqual([3, expect.stringContaining("\ntelemetry_relay_probe_success 0\n")]);

  const { stdout } = await runCli(["probe", "--prometheus"], { env: suse.env });
  expect(stdout).toContain("\ntelemetry_relay_probe_success 1\n");
  for (const step of STEPS) expect(stdout).toContain(`\ntelemetry_relay_probe_step_success{step="${step}"} 1\n`);
});
