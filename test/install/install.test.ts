import { execFile } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { parse, stringify } from "yaml";
import { freePort } from "../../scripts/rig/ports.ts";
import { startGroup } from "../../scripts/rig/process-group.ts";
import { until } from "../../scripts/rig/until.ts";
import { createClient } from "../../src/client/index.ts";
import { copyOfSources } from "../support/checkout.ts";
import { scratchFolder, startRelay } from "../support/relay.ts";
import { dryRun } from "../support/wrangler.ts";

// A stranger's shell has nothing of this checkout on its PATH, and none of what npm tells its own scripts.
const env = {
  ...Object.fromEntries(
    Object.keys(process.env).flatMap((key) => (/^npm_(package|config_local)/.test(key) ? [[key, undefined]] : [])),
  ),
  NODE_PATH: undefined,
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes("node_modules"))
    .join(delimiter),
};

async function run(cwd, program, ...args) {
  const running = promisify(execFile)(program, args, { cwd, env: { ...process.env, ...env } });
  return (await running.catch((error) => Promise.reject(new Error(error.message + error.stdout)))).stdout;
}

const groups = [];
afterAll(() => Promise.all(groups.map((group) => group.kill())));

async function serve(cwd, ...command) {
  const group = startGroup([...command, "--listen", `127.0.0.1:${await freePort()}`], { cwd, env });
  groups.push(group);
  const [, url] = await group.printed(/is listening on (\S+)\n/);
  return { ...group, url };
}

const repository = copyOfSources();
const clone = join(scratchFolder(), "clone");

beforeAll(async () => {
  const git = (...args) => run(repository, "git", "-c", "user.name=test", "-c", "user.email=test@localhost", ...args);
  await git("init");
  await git("add", ".");
  await git("commit", "--no-gpg-sign", "--no-verify", "-m", "The project as it stands");
  await git("clone", ".", clone);
});

it("npm start on a fresh clone installs, builds and serves, and leaves the clone clean", async () => {
  const relay = await serve(clone, "npm", "start", "--");
  await createClient(relay).report({ body: readFileSync("examples/report.json") });
  expect((await createClient(relay).listReports()).items).not.toEqual([]);
  expect(await relay.stop()).toBe(0);
  expect(await run(clone, "git", "status", "--porcelain")).toBe("");
});

async function tarball() {
  const folder = scratchFolder();
  await run(clone, "npm", "pack", "--pack-destination", folder);
  return join(folder, readdirSync(folder)[0]);
}

const USES_THE_EXPORTS = `import { ApiError, createClient } from "telemetry-relay/client";
import { compress, decompress, SnappyCompressionStream, SnappyDecompressionStream } from "telemetry-relay/snappy";

const client = createClient({ url: "RELAY_URL" });
const { version } = await client.version();
const refusal = await client.status().catch((error) => error instanceof ApiError && error.status);
const block = decompress(compress(new TextEncoder().encode("block")));
const stream = new Blob(["stream"]).stream().pipeThrough(new SnappyCompressionStream()).pipeThrough(new SnappyDecompressionStream());
console.log(version.length > 0, refusal, new TextDecoder().decode(block), await new Response(stream).text());

export function mistakes() {
  // @ts-expect-error
  client.version().then(({ versoin }) => versoin);
  // @ts-expect-error
  compress(1);
}
`;

describe.each([
  ["an npm pack tarball", tarball],
  ["a git URL", () => `git+file://${repository}`],
])("installed from %s", (_, source) => {
  const project = scratchFolder();
  const installed = join(project, "node_modules/telemetry-relay");
  const bin = join(project, "node_modules/.bin/telemetry-relay");
  const relays = {};

  beforeAll(async () => {
    await run(project, "npm", "install", "--prefix", project, await source());
    relays.tokens = JSON.parse(await run(project, bin, "init", "--json")).tokens;
    relays.central = await startRelay();
    const config = parse(readFileSync(join(project, "relay.yaml"), "utf8"));
    config.remote_write = [{ url: `${relays.central.url}/api/v1/write` }];
    config.suse = { upstream: { url: relays.central.url, flush: { bundles: 1 } } };
    writeFileSync(join(project, "edited.yaml"), stringify(config));
    relays.edge = await serve(project, bin, "serve", "--config", "edited.yaml");
  });

  it("relays a report and a sample", async () => {
    const site = createClient({ url: relays.edge.url, token: relays.tokens.tenant });
    await site.report({ body: readFileSync(join(installed, "examples/report.json")) });
    await site.importText({ body: "installed 1\n" });
    const central = createClient(relays.central);
    await until(async () => (await central.listReports()).items.length > 0);
    expect(await until(() => central.federate())).toContain('installed{site="site-1"} 1');
  });

  it("has exports that run, with types that catch a mistake", async () => {
    writeFileSync(join(project, "use.mts"), USES_THE_EXPORTS.replace("RELAY_URL", relays.edge.url));
    const tsc = resolve("node_modules/typescript/bin/tsc");
    await run(project, "node", tsc, "--strict", "--module", "nodenext", "--target", "es2022", "use.mts");
    expect(await run(project, "node", "use.mjs")).toBe("true 401 block stream\n");
  });

  it("deploys the project that init wrote, and that bundle passes the probe", async () => {
    const { ok, output, bundle } = await dryRun(project);
    expect(ok, output).toBe(true);
    const { url } = await startRelay({ home: "miniflare", bundle });
    await run(project, bin, "probe", "--url", url, "--token", relays.tokens.admin);
  });

  it("holds only what users need, and the licences", () => {
    expect(readdirSync(installed).sort().join(" ")).toBe(
      "CHANGELOG.md LICENSE README.md dist docs examples monitoring package.json relay.schema.json wrangler.toml",
    );
    const files = readdirSync(installed, { recursive: true });
    expect(files.filter((name) => /(?<!\.d)\.tsx?$|\.map$|\.test\./.test(name))).toEqual([]);
    const notices = readFileSync(join(installed, "dist/THIRD-PARTY-NOTICES.txt"), "utf8");
    for (const name of ["@bufbuild/protobuf", "commander", "jose", "preact", "re2js"])
      expect(notices).toContain(`\n${name} `);
    expect(notices).toMatch(/Apache License\s+Version 2.0/);
    const beside = readdirSync(join(project, "node_modules")).filter((name) => !name.startsWith("."));
    expect(beside).toEqual(["@cloudflare", "telemetry-relay", "workerd", "zod"]);
  });

  it("writes a project in another folder that installs and starts", async () => {
    const other = join(scratchFolder(), "other");
    await run(project, bin, "init", other);
    await run(other, "npm", "install", "--omit=dev");
    expect(await createClient(await serve(other, "npm", "start", "--")).ready()).toEqual({ ready: true });
  });
});
