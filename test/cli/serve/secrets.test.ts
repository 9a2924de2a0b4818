import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { describe, expect, it } from "vitest";
import { createClient } from "../../../src/client/index.ts";
import { runCli } from "../../support/cli.ts";
import { scratchFolder, startRelay } from "../../support/relay.ts";
import { refusingData, startUpstream } from "../../support/upstream.ts";

describe("secrets under serve", async () => {
  const upstream = await startUpstream();
  const folder = scratchFolder();
  writeFileSync(join(folder, "token"), "\ufeffsecret-from-a-windows-file\r\n");
  writeFileSync(join(folder, "password"), 'secret "pass" \\ word\n');
  const made = (await runCli(["token", "--json"])).json();
  const relay = await startRelay({
    env: { SITE_TOKEN: "secret-from-a-variable", API_KEY: "secret-in-a-header" },
    config: {
      tenants: [
        {
          name: "site",
          token: "secret-in-the-clear",
          token_env: "SITE_TOKEN",
          // Each scratch folder lies beside the others, and this path starts at the configuration's.
          token_file: `../${basename(folder)}/token`,
          token_sha256: made.token_sha256.toUpperCase(),
        },
      ],
      remote_write: [
        {
          url: `${upstream.url}/write`,
          mode: "proxy",
          secret_headers: [{ name: "X-Api-Key", value_env: "API_KEY" }],
          basic_auth: { username: "relay", password_file: join(folder, "password") },
        },
      ],
    },
  });
  const send = (token) => createClient({ url: relay.url, token }).importText({ body: "up 1\n" });

  it("admits a token in each of its four forms, and not the hash itself", async () => {
    for (const token of ["secret-in-the-clear", "secret-from-a-variable", "secret-from-a-windows-file", made.token]) {
      await send(token);
    }
    await expect(send(made.token_sha256)).rejects.toMatchObject({ status: 401 });
  });

  it("sends a password from a file, without its line break", async () => {
    await send(made.token);
    expect(upstream.requests.at(-1).headers.authorization).toBe(`Basic ${btoa('relay:secret "pass" \\ word')}`);
  });

  it("sends a secret header, and blanks it when the upstream quotes it", async () => {
    upstream.answer = refusingData(({ headers }) => `no such key: ${headers["x-api-key"]}`);
    await expect(send(made.token)).rejects.toThrow("no such key: <secret>");
    expect(upstream.requests.at(-1).headers["x-api-key"]).toBe("secret-in-a-header");
  });

  it("writes none of them to its output or its data directory", async () => {
    await relay.stop();
    const files = readdirSync(relay.dataDir, { recursive: true, withFileTypes: true }).filter((entry) =>
      entry.isFile(),
    );
    const written = files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), "latin1"));
    expect([relay.output(), ...written].join()).not.toMatch(/secret[- ](in|from|"pass)/);
  });
});

async function refusalOf(config, env = {}) {
  const folder = scratchFolder();
  writeFileSync(join(folder, "empty"), "\n");
  writeFileSync(join(folder, "relay.yaml"), config);
  const flags = ["--config", "relay.yaml", "--listen", "127.0.0.1:0"];
  const { code, stderr } = await runCli(["serve", ...flags], { cwd: folder, env });
  expect(code).toBe(2);
  return stderr;
}

it("names every missing secret at once, and does not start", async () => {
  const stderr = await refusalOf(
    `
auth: {admin_token_env: NOT_SET, read_token_env: BLANK}
tenants: [{name: a, token_file: absent}, {name: b, token_file: empty}]`,
    { BLANK: " " },
  );
  expect(stderr).toContain("auth.admin_token_env: the variable NOT_SET is not set");
  expect(stderr).toContain("auth.read_token_env: the variable BLANK is not set");
  expect(stderr).toMatch(/tenants\[0\].token_file: cannot read .*absent: no such file/);
  expect(stderr).toContain("tenants[1].token_file: empty is empty");
});

it("refuses two variables that hold the same token, without showing it", async () => {
  const stderr = await refusalOf("auth: {admin_token_env: A}\ntenants: [{name: a, token_env: B}]", {
    A: "s3cret",
    B: "s3cret",
  });
  expect(stderr).toContain("tenants[0].token: is the same as auth.admin_token");
  expect(stderr).not.toContain("s3cret");
});
