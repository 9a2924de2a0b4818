import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { beforeAll, describe, expect, test } from "vitest";
import { buildReport } from "../../scripts/rig/suse-report.ts";
import { verifyReport } from "../../scripts/rig/suse-verifier.ts";
import { until } from "../../scripts/rig/until.ts";
import { runCli } from "../support/cli.ts";
import { scratchFolder } from "../support/relay.ts";
import { refusalOf, registerClient, startSuseRelay, startSuseUpstream, suseConfig, tokenOf } from "../support/suse.ts";

const PAYLOAD = '{"version":1.0,"bytes":9007199254740993}';

let server;
let suse;
beforeAll(async () => {
  server = await startSuseUpstream();
  const config = suseConfig({ upstream: { url: server.url, flush: { interval: "1h" } } });
  suse = await startSuseRelay({}, { config: { ...config, federate: { enabled: true } } });
});

const operate = (...args) => runCli(args, { env: suse.env });
const send = (args, input) => runCli(["send", ...args], { env: { ...suse.env, RELAY_TOKEN: tokenOf("plant") }, input });

async function stagedBundle(bundleId) {
  const [{ id }] = await suse.staged({ search: bundleId });
  return (await suse.admin.readReport({ id })).bundles[0];
}

describe("send", () => {
  test("wraps a payload unchanged, as the same client each time", async () => {
    const args = ["-", "--type", "DEMO-Sent", "--tag", "a=1", "--tag", "b", "--json"];
    const [first, second] = [(await send(args, PAYLOAD)).json(), (await send(args, `\ufeff${PAYLOAD}\r\n`)).json()];
    expect(second.clientId).toBe(first.clientId);
    expect(await stagedBundle(second.bundleIds[0])).toMatchObject({
      clientId: first.clientId,
      tags: ["a=1", "b"],
      items: [{ type: "DEMO-Sent", data: PAYLOAD }],
    });
  });

  test("prints a report that the real server would take", async () => {
    const { stdout } = await send(["-", "--type", "DEMO-Sent", "--customer", "C-1", "--dry-run"], PAYLOAD);
    expect(verifyReport(stdout)).toMatchObject({ fullyChecksummed: true, bundles: [{ customerId: "C-1" }] });
  });

  test("prints a file's escape sequences as text on a terminal, and unchanged into a pipe", async () => {
    const input = 'up{job="\u001b[2J"} 1\nup 2\n';
    const terminal = { NODE_OPTIONS: "--import=data:text/javascript,process.stdout.isTTY=true" };
    const dryRun = async (env) => (await runCli(["send", "-", "--dry-run"], { input, env })).stdout;
    expect(await dryRun(terminal)).toBe('up{job="\\u001b[2J"} 1\nup 2\n');
    expect(await dryRun({})).toBe(input);
  });

  test("reads the timestamps of an OpenMetrics file as seconds", async () => {
    const seconds = Math.floor(Date.now() / 1000);
    expect(await send(["-"], `in_seconds 1 ${seconds}\n# EOF\n`)).toMatchObject({ code: 0 });
    expect(await suse.admin.federate({ "match[]": ["in_seconds"] })).toBe(`in_seconds 1 ${seconds * 1000}\n`);
  });

  test("reports for another system", async () => {
    const [system] = (await send(["-", "--type", "DEMO-Sent", "--system", "web-9", "--json"], PAYLOAD)).json().systems;
    expect(await suse.clients({ search: "web-9" })).toMatchObject([{ id: system.registrationId, kind: "synthesized" }]);
    expect(await stagedBundle(system.bundleId)).toMatchObject({
      clientId: system.clientId,
      items: [{ data: PAYLOAD }],
    });
  });

  test("knows a report and a metrics file by their content", async () => {
    expect((await send(["examples/report.json"])).stdout).toMatch(/^Sent report 3f6c1d52-\S+ with 1 bundle/);
    expect(await send(["-"], gzipSync('{"sent.by.cli",a="b"} 7\n'))).toMatchObject({ code: 0 });
    expect(await suse.admin.federate({ "match[]": ['{a="b"}'] })).toContain('{"sent.by.cli",a="b"} 7 ');
  });

  test.each([
    [[], PAYLOAD, "give its --type"],
    [["--type", "DEMO-Sent"], '{"a":1,\n}', "line 2, column 1"],
    [["--type", "DEMO-Sent"], "[1]", "must be a JSON object"],
    [["--type", "abc"], PAYLOAD, "at least 5 characters"],
    [["--tag", "a"], buildReport(), "need --type"],
    [[], "", "the file is empty"],
  ])("says what is wrong with input %#, and exits with 2", async (args, input, cause) => {
    expect(await send(["-", ...args], input)).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  });

  test.each([
    ["--type must have at least 5 characters", ["--type", "abc"]],
    ["--type is empty", ["--type", "", "--system", "web-9"]],
    ["--system is empty", ["--system", ""]],
    ["--system is over 256 characters", ["--system", "x".repeat(257)]],
    ['--client-id must be a UUID, not "42"', ["--client-id", "42"]],
    ["--customer is over 64 KiB", ["--customer", "x".repeat(70_000)]],
    ["--tag is over 64 KiB", ["--tag", "x".repeat(70_000)]],
  ])("blames the flag and not the file: %s", async (cause, args) => {
    const { code, stderr } = await send(["-", "--type", "DEMO-Sent", ...args], PAYLOAD);
    expect([code, stderr]).toEqual([2, expect.stringMatching(`^error: ${cause}`)]);
  });

  test("asks for a token only when the token was the fault", async () => {
    const submit = (...more) => send(["-", "--type", "DEMO-Sent", "--system", "retired", "--json", ...more], PAYLOAD);
    await suse.admin.revokeClient({ id: (await submit()).json().systems[0].registrationId });
    expect(await submit()).toMatchObject({ code: 4, stderr: expect.stringMatching(/^error: .* is revoked: .*\n$/) });
    expect((await submit("--token", "wrong")).stderr).toContain("Give the token with --token");
  });
});

describe("clients", () => {
  test("lists a sender's text without its terminal escapes", async () => {
    const { id } = await registerClient(suse.office, { systemUUID: "\u001b[2Jboom" });
    const { stdout } = await operate("clients", "--tenant", "office", "--search", "boom");
    expect(stdout).toMatch(new RegExp(`^ID .*\n${id} +office .*\\\\u001b\\[2Jboom`));
  });

  test("revokes and restores, and fails for an unknown id", async () => {
    const client = await registerClient(suse.office);
    expect((await operate("clients", "revoke", client.id)).stdout).toBe("Revoked 1 registration.\n");
    expect(await refusalOf(client.report())).toMatchObject({ status: 401 });
    expect((await operate("clients", "restore", client.id, "--json")).json()).toEqual({ affected: 1 });
    await client.report();
    expect(await operate("clients", "remove", "999")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("no client"),
    });
  });
});

describe("reports", () => {
  test("lists, shows and exports what `send` can send again, and flushes", async () => {
    const file = join(scratchFolder(), "two.json");
    writeFileSync(file, buildReport({ bundles: Array(2).fill({ tags: ["wanted"], items: [{ data: PAYLOAD }] }) }));
    await send([file]);

    const { items, more } = (await operate("reports", "--search", "wanted", "--limit", "1", "--json")).json();
    expect([items.length, more]).toEqual([1, true]);
    expect((await operate("reports", "show", items[0].id)).stdout).toContain(`DEMO-RIG-Info: ${PAYLOAD}`);
    const { files } = (
      await operate("reports", "export", "--search", "wanted", "-o", scratchFolder(), "--json")
    ).json();
    expect(files.map((file) => verifyReport(readFileSync(file, "utf8")).bundles[0].items[0].data)).toEqual([
      PAYLOAD,
      PAYLOAD,
    ]);
    expect(await send([files[0]])).toMatchObject({ code: 0 });

    expect(await operate("reports", "flush")).toMatchObject({ code: 0 });
    await until(async () => (await suse.staged()).length === 0);
    expect(server.bundles.filter(({ tags }) => tags.includes("wanted"))).toHaveLength(2);
    expect((await operate("reports")).stdout).toBe("No staged reports.\n");
  });
});
