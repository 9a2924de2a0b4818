import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { stringify } from "yaml";
import { createClient } from "../../src/client/index.ts";
import { runCli } from "../support/cli.ts";
import { scratchFolder, startRelay } from "../support/relay.ts";

function check(text, ...flags) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "relay.yaml"), text);
  return runCli(["check", "relay.yaml", ...flags], { cwd });
}

const SOUND = "auth: {admin_token_env: ADMIN}\ntenants: [{name: a, token_file: a}]\nfederate: {enabled: true}\n";

it("says what a valid file holds, without reading its secrets", async () => {
  expect(await check(SOUND)).toMatchObject({
    code: 0,
    stdout: "relay.yaml is valid: 1 tenant, 0 destinations, federation; 0 warnings\n",
  });
});

it("prints each mistake as file:line, and exits with 1", async () => {
  const { code, stdout } = await check(`${SOUND}scrap: []\nsuse: {token_ttl: 1}\n`);
  expect(stdout.split("\n")).toEqual([
    'relay.yaml:4: unknown key "scrap"; did you mean "scrape"?',
    "relay.yaml:5: suse.token_ttl: must be a duration with its unit, such as 500ms, 30s or 4m30s",
    "relay.yaml has 2 errors and 0 warnings",
    "",
  ]);
  expect(code).toBe(1);
});

it("fails on a warning only with --strict, and on a file secret only with --deploy", async () => {
  const warned = `${SOUND}global: {}\n`;
  expect((await check(warned)).code).toBe(0);
  expect((await check(warned, "--strict")).code).toBe(1);
  expect((await check(SOUND, "--deploy")).code).toBe(1);
});

it("reads standard input, and gives scripts JSON", async () => {
  const { json } = await runCli(["check", "-", "--json"], { input: `${SOUND}x: 1\n` });
  expect(json()).toMatchObject({ valid: false, findings: [{ severity: "error", line: 4 }] });
});

it("checks and serves 10,000 tenants", async () => {
  const tenants = Array.from({ length: 10_000 }, (_, n) => ({
    name: `site-${n}`,
    token_sha256: createHash("sha256").update(`token-${n}`).digest("hex"),
    labels: { site: `site-${n}` },
  }));
  const config = stringify({ auth: { admin_token: "the-token-of-the-admin" }, tenants, federate: { enabled: true } });
  expect((await check(config)).stdout).toContain("is valid: 10,000 tenants");
  const { url } = await startRelay({ config });
  await createClient({ url, token: "token-9999" }).importText({ body: "up 1\n" });
  expect(await createClient({ url, token: "the-token-of-the-admin" }).federate()).toContain('up{site="site-9999"} 1');
}, 180_000);
