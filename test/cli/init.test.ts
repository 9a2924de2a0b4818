import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { createClient } from "../../src/client/index.ts";
import { runCli } from "../support/cli.ts";
import { scratchFolder, startRelay } from "../support/relay.ts";

describe("in a new folder", async () => {
  const cwd = scratchFolder();
  const { stdout } = await runCli(["init", "my relay"], { cwd });
  const [admin, site] = stdout.match(/relay-[\w-]{43}/g);
  const read = (name) => readFileSync(join(cwd, "my relay", name), "utf8");

  it("prints the remaining steps", () => {
    expect(stdout).toMatch(
      /cd 'my relay'\n {2}npm install\n.*r2 bucket create telemetry-relay-payloads\n.*wrangler deploy\n.*secret put/s,
    );
  });

  it("writes a configuration with no warning and no token in it", async () => {
    expect((await runCli(["check", "my relay/relay.yaml", "--deploy", "--strict"], { cwd })).code).toBe(0);
    expect(read("relay.yaml")).not.toMatch(new RegExp(`${admin}|${site}`));
  });

  it("prints tokens that open that relay", async () => {
    const { url } = await startRelay({ config: read("relay.yaml") });
    await createClient({ url, token: site }).importText({ body: "up 1\n" });
    expect(await createClient({ url, token: admin }).federate()).toContain('up{site="site-1"} 1');
    await expect(createClient({ url, token: site }).status()).rejects.toMatchObject({ status: 401 });
  });

  it("has comments that are valid once the # is removed", async () => {
    const input = read("relay.yaml")
      .replace("suse: {}\n", "")
      .replace(/^# (?= |\w+:$)/gm, "");
    expect((await runCli(["check", "-", "--strict"], { input })).stdout).toContain("valid: 1 tenant, 1 destination");
  });

  it("refuses to run again, and changes nothing", async () => {
    const before = read("relay.yaml");
    const { code, stderr } = await runCli(["init", "my relay"], { cwd });
    expect([code, stderr, read("relay.yaml")]).toEqual([2, expect.stringContaining("already exists"), before]);
  });
});

it("keeps a file that is already there", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "package.json"), "{}");
  expect((await runCli(["init", "--json"], { cwd })).json().kept).toEqual(["package.json"]);
  expect(readFileSync(join(cwd, "package.json"), "utf8")).toBe("{}");
  expect(existsSync(join(cwd, "wrangler.toml"))).toBe(true);
});
