// No container engine runs here. This follows the Dockerfile with a folder for each stage, on this machine's Node and
// Debian packages in place of the base image's.
import { execFile } from "node:child_process";
import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { freePort } from "../../scripts/rig/ports.ts";
import { startGroup } from "../../scripts/rig/process-group.ts";
import { removeScratchFolders } from "../../scripts/rig/relay.ts";
import { createClient } from "../../src/client/index.ts";
import { scratchFolder } from "../support/relay.ts";

const linesOf = (file) =>
  readFileSync(file, "utf8")
    .replaceAll("\\\n", "")
    .split("\n")
    .filter((line) => /^[^#]/.test(line));
const instructions = linesOf("Dockerfile").map((line) => /^(\w+) (.*)/.exec(line).slice(1));
const last = (wanted) => instructions.findLast(([name]) => name === wanted)[1];
const execForm = (wanted) => JSON.parse(/\[.*/.exec(last(wanted))[0]);

const isRoot = process.getuid() === 0;
const env = {
  ...Object.fromEntries(
    Object.keys(process.env).flatMap((key) => (/^npm_(package|config_local)/.test(key) ? [[key]] : [])),
  ),
  NODE_PATH: undefined,
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes("node_modules"))
    .join(delimiter),
};
const run = ([program, ...args], cwd?) => promisify(execFile)(program, args, { cwd, env: { ...process.env, ...env } });

/** The build's context: .dockerignore leaves out everything, and then names what to keep. */
function context() {
  const [everything, ...kept] = linesOf(".dockerignore");
  expect(everything).toBe("*");
  const matches = (name, pattern) => (pattern[1] === "*" ? name.endsWith(pattern.slice(2)) : name === pattern.slice(1));
  return readdirSync(".").filter((name) => kept.some((pattern) => matches(name, pattern)));
}

/** Gives what moves a text's absolute paths into the last stage's folder. */
async function build() {
  const stages = {};
  let [root, workdir] = ["", ""];
  const rooted = (text) => text.replace(/(?<=^|[ =])\/(?=build|opt|var|etc)/g, `${root}/`);
  for (const [name, text] of instructions) {
    if (name === "FROM") {
      root = workdir = stages[text.split(" AS ")[1]] = scratchFolder();
      chmodSync(root, 0o755);
    } else if (name === "WORKDIR") {
      workdir = rooted(text);
      mkdirSync(workdir, { recursive: true });
    } else if (text === ". .") {
      for (const each of context()) cpSync(each, join(workdir, each), { recursive: true });
    } else if (name === "COPY") {
      const [, stage, from, to] = /^--from=(\w+) (\S+) (\S+)$/.exec(text);
      cpSync(stages[stage] + from, root + to, { recursive: true, verbatimSymlinks: true });
    } else if (name === "RUN" && !text.includes("apt-get")) {
      await run(["sh", "-ec", rooted(isRoot ? text : text.replace(/-[og] \d+/g, ""))], workdir);
    } else if (name === "ENV") {
      const [, key, value] = /^(\w+)=(.*)/.exec(rooted(text));
      env[key] = value.replace(/\$(\w+)/, (_, other) => env[other]);
    }
  }
  return rooted;
}

test("the Dockerfile's steps make a relay that runs without root, is healthy, and stops cleanly", async () => {
  const rooted = await build();
  const [uid, gid] = last("USER").split(":").map(Number);
  expect(uid).toBeGreaterThan(0);
  const asUser = isRoot ? ["setpriv", `--reuid=${uid}`, `--regid=${gid}`, "--clear-groups"] : [];
  const port = await freePort();
  const placed = (text) => rooted(text).replace(/[\d.]+:8787/, `127.0.0.1:${port}`);
  const entry = execForm("ENTRYPOINT");
  const { tokens } = JSON.parse((await run([...entry, "init", placed("/etc/telemetry-relay"), "--json"])).stdout);

  const isHealthy = () => run([...asUser, ...execForm("HEALTHCHECK").map(placed)], "/").then(Boolean, () => false);
  expect(await isHealthy()).toBe(false);
  const container = startGroup([...asUser, ...entry, ...execForm("CMD").map(placed)], { cwd: "/", env });
  onTestFinished(container.kill);
  const [, url] = await container.printed(/is listening on (\S+)\n/);
  expect(await isHealthy()).toBe(true);
  await createClient({ url, token: tokens.tenant }).importText({ body: "up 1\n" });
  expect(statSync(join(placed(last("VOLUME")), "objects")).uid).toBe(isRoot ? uid : process.getuid());
  expect(await container.stop()).toBe(0);
  // On a busy machine, deleting the installed packages takes longer than a hook may.
  removeScratchFolders();
}, 900_000);

test("the Compose file mounts what the image reads and writes, and publishes its port", () => {
  const { volumes, ports } = parse(readFileSync("compose.yaml", "utf8")).services.relay;
  const [config, data] = volumes.map((volume) => volume.split(":")[1]);
  expect(execForm("CMD")).toEqual(expect.arrayContaining([`--config=${config}/relay.yaml`, `--data=${data}`]));
  expect([data, ports[0].split(":")[1]]).toEqual([last("VOLUME"), last("EXPOSE")]);
});
