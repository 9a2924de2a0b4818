import { execFileSync } from "node:child_process";
import { readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { isFree } from "../../../scripts/rig/ports.ts";
import { startGroup } from "../../../scripts/rig/process-group.ts";
import { until } from "../../../scripts/rig/until.ts";
import { createClient } from "../../../src/client/index.ts";
import { runCli } from "../../support/cli.ts";
import { CLI, scratchFolder, startRelay } from "../../support/relay.ts";
import { workerdOf } from "../../support/workerd.ts";

const config = { auth: { admin_token: "the-token-of-the-admin" } };
const serve = (data, ...flags) => runCli(["serve", "--data", data, "--listen", "127.0.0.1:0", ...flags]);
const portOf = ({ url }) => Number(new URL(url).port);

describe("a relay with no configuration", async () => {
  const relay = await startRelay();

  it("says where it listens and keeps its data, and suggests commands that work as printed", async () => {
    const [, suggested] = await until(() => /Try:\n(.*federate\n)/s.exec(relay.output()));
    expect(relay.output()).toContain(`is listening on ${relay.url}\n  data           ${relay.dataDir}\n`);
    expect(execFileSync("sh", ["-ec", suggested], { encoding: "utf8", stdio: "pipe" })).toMatch(/^hello_total 1 /m);
  });

  it("starts with no warning from workerd", () => {
    expect(relay.output()).not.toMatch(/^workerd\//m);
  });

  it("keeps its data directory from other users", () => {
    expect(statSync(relay.dataDir).mode & 0o077).toBe(0);
  });

  it("explains a busy port, and suggests another", async () => {
    const { code, stderr } = await serve(scratchFolder(), "--listen", `127.0.0.1:${portOf(relay)}`);
    expect(stderr).toContain(`cannot listen on 127.0.0.1:${portOf(relay)}: the port is in use`);
    expect(stderr).toContain(`--listen 127.0.0.1:${portOf(relay) + 1}`);
    expect(code).toBe(1);
  });

  it("refuses a second relay on its data directory, names the first, and goes on serving", async () => {
    for (let attempt = 0; attempt < 2; attempt++) {
      const { code, stderr } = await serve(relay.dataDir);
      expect(stderr).toContain(`another relay (process ${relay.pid}) is using it`);
      expect(code).toBe(1);
    }
    expect(await createClient(relay).ready()).toEqual({ ready: true });
  });
});

it("starts from a working directory that it cannot return to", async () => {
  const cwd = scratchFolder();
  const command = [process.execPath, CLI, "serve", "--data", scratchFolder(), "--listen", "127.0.0.1:0"];
  const relay = startGroup(["sh", "-c", 'rmdir "$PWD" && exec "$@"', "sh", ...command], { cwd });
  await relay.printed(/Try:/);
  expect(await relay.stop()).toBe(0);
});

describe("serve refuses to start", () => {
  it.each(["0.0.0.0:0", ":0", "[::]:0"])("open on %s, and creates nothing", async (address) => {
    const data = scratchFolder();
    const { code, stderr } = await serve(data, "--listen", address);
    expect(stderr).toMatch(/listens on loopback only.*add --config FILE/);
    expect([code, readdirSync(data)]).toEqual([2, []]);
  });

  it.each([
    [["--listen", "8787"], "It must be HOST:PORT"],
    [["--listen", "127.0.0.1:70000"], "It must be HOST:PORT"],
    [["--inspector", "0.0.0.0:0"], "the inspector shows every secret"],
    [["--config", "absent.yaml"], "cannot read absent.yaml: no such file"],
  ])("with %j", async (flags, message) => {
    const { code, stderr } = await serve(scratchFolder(), ...flags);
    expect(stderr).toContain(message);
    expect(code).toBe(2);
  });

  it("open on a directory that has been used with a configuration", async () => {
    const relay = await startRelay();
    await relay.restart({ config });
    await relay.stop();
    const { code, stderr } = await serve(relay.dataDir);
    expect(stderr).toMatch(/has been used with a configuration.*Add --config FILE/);
    expect(code).toBe(1);
  });

  it.each([
    ["of a newer release", '{"format": 3}', "it has format 3, and this release reads up to 2"],
    ["whose marker is damaged", '{"form', "relay-data.json is damaged"],
  ])("on a directory %s", async (_, marker, message) => {
    const data = scratchFolder();
    writeFileSync(join(data, "relay-data.json"), marker);
    const { code, stderr } = await serve(data);
    expect(stderr).toContain(message);
    expect(code).toBe(1);
  });

  it("when the data directory is a file", async () => {
    const file = join(scratchFolder(), "file");
    writeFileSync(file, "");
    expect((await serve(file)).stderr).toMatch(/cannot use the data directory .*not a directory.*--data DIR/);
  });
});

describe("ending", () => {
  it.each([
    ["SIGTERM", "the relay", 1],
    ["SIGINT", "its whole group, as a terminal does", -1],
    ["SIGTERM", "its whole group", -1],
  ])("is clean on %s to %s", async (signal, _, sign) => {
    const relay = await startRelay({ config });
    process.kill(sign * relay.pid, signal);
    await until(() => relay.output().includes("Stopped."));
    expect(await relay.exited).toBe(0);
    expect(await isFree(portOf(relay))).toBe(true);
    // There is a reserve only on a disk with little room.
    expect(
      readdirSync(relay.dataDir)
        .filter((name) => name !== "reserve")
        .sort(),
    ).toEqual(["objects", "relay-data.json"]);
  });

  it("leaves no workerd and no lock behind after kill -9 of serve alone", async () => {
    const dataDir = join(scratchFolder(), "a folder with spaces", "and-a-long-name".repeat(10));
    const relay = await startRelay({ dataDir });
    process.kill(relay.pid, "SIGKILL");
    // This waits for every process that holds the relay's output.
    expect(await relay.exited).toBe("SIGKILL");
    await relay.restart();
    expect(await createClient(relay).ready()).toEqual({ ready: true });
  });

  it("fails, so that a service manager restarts it, when workerd dies", async () => {
    const relay = await startRelay();
    process.kill(workerdOf(relay), "SIGKILL");
    expect(await relay.exited).toBe(1);
    expect(relay.output()).toContain("workerd ended unexpectedly (SIGKILL)");
  });
});
