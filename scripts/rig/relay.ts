import { execFile } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { startMiniflare } from "./miniflare.ts";
import { freePort } from "./ports.ts";
import { type ProcessGroup, startGroup } from "./process-group.ts";

/** Tests and scripts run from the top of the checkout. */
export const CLI = resolve("dist/cli.js");

export interface RelayOptions {
  /** YAML, or the same as an object. With none the relay is open. */
  config?: string | object;
  env?: Record<string, string>;
  /** Default: a new folder, removed when this process ends. */
  dataDir?: string;
  port?: number;
  /** "miniflare" runs what would be deployed, with R2. */
  home?: "serve" | "miniflare";
  /** Under Miniflare, a bundle to run in place of one made from `config`. */
  bundle?: string;
  /** Under Miniflare, bindings to leave out, as a wrong wrangler.toml would. */
  withoutBindings?: string[];
  /** Under Miniflare, as in wrangler.toml. */
  compatibilityFlags?: string[];
  /** Under Miniflare, a workerd to run in place of its own. */
  workerd?: string;
  /** Another build of the command. */
  cli?: string;
  /** Under `serve`, a command that sets something up and then runs the rest of its arguments. */
  launcher?: string[];
  /** More flags for `serve`. */
  flags?: string[];
  /** Opens workerd's inspector on this loopback port. */
  inspectorPort?: number;
  /** Under Miniflare: each of these ports is served by one more isolate, which shares the objects and the bucket. */
  isolatePorts?: number[];
}

export interface RunningRelay {
  url: string;
  dataDir: string;
  /** The first process of the tree. It changes with a restart. */
  readonly pid: number;
  /** The present process's exit code, or the signal that ended it. */
  readonly exited: Promise<number | string>;
  /** All that the relay has printed, over every restart. */
  output(): string;
  /** SIGTERM. Gives the exit code. */
  stop(): Promise<number | string>;
  /** `kill -9` of the whole tree. */
  kill(): Promise<void>;
  /** Stops the relay if it runs, and starts it on the same port and data. */
  restart(changes?: Pick<RelayOptions, "config" | "env">): Promise<void>;
  /** Under `serve`: rewrites the file and sends SIGHUP. Says whether the change was applied. */
  reload(config: string | object): Promise<boolean>;
}

const scratchFolders: string[] = [];

export function removeScratchFolders(): void {
  for (const folder of scratchFolders.splice(0)) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
}
process.once("exit", removeScratchFolders);

/** A new folder, removed when this process ends. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "telemetry-relay-"));
  scratchFolders.push(folder);
  return folder;
}

export async function startRelay(given: RelayOptions = {}): Promise<RunningRelay> {
  const folder = scratchFolder();
  const file = join(folder, "relay.yaml");
  let options = { ...given, dataDir: given.dataDir ?? join(folder, "data"), port: given.port ?? (await freePort()) };
  let earlierOutput = "";
  let group: ProcessGroup;

  async function start(): Promise<string> {
    if (options.config !== undefined) writeConfig(file, options.config);
    group = options.home === "miniflare" ? await underMiniflare(options, file) : underServe(options, file);
    const [, url] = await group.printed(/is listening on (\S+)\n/);
    return url as string;
  }

  return {
    url: await start(),
    dataDir: options.dataDir,
    get pid() {
      return group.pid;
    },
    get exited() {
      return group.exited;
    },
    output: () => earlierOutput + group.output(),
    stop: () => group.stop(),
    kill: () => group.kill(),
    async restart(changes = {}) {
      await group.stop();
      earlierOutput += group.output();
      options = { ...options, ...changes };
      await start();
    },
    async reload(config) {
      writeConfig(file, config);
      const from = group.output().length;
      process.kill(group.pid, "SIGHUP");
      const [outcome] = await group.printed(/Reloaded|Not reloaded/, from);
      if (outcome === "Reloaded") options.config = config;
      return outcome === "Reloaded";
    },
  };
}

type Resolved = RelayOptions & { dataDir: string; port: number };

function writeConfig(file: string, config: string | object): void {
  writeFileSync(file, typeof config === "string" ? config : JSON.stringify(config, null, 1));
}

function underServe(options: Resolved, file: string): ProcessGroup {
  const { config, env, dataDir, port, inspectorPort, cli = CLI, launcher = [] } = options;
  const flags = ["--data", dataDir, "--listen", `127.0.0.1:${port}`, ...(options.flags ?? [])];
  if (config !== undefined) flags.push("--config", file);
  if (inspectorPort) flags.push("--inspector", `127.0.0.1:${inspectorPort}`);
  return startGroup([...launcher, process.execPath, cli, "serve", ...flags], { env });
}

async function underMiniflare(options: Resolved, file: string): Promise<ProcessGroup> {
  const bundle = options.bundle ?? scratchFolder();
  if (!options.bundle) {
    const source = options.config === undefined ? ["--open"] : ["--config", file];
    await promisify(execFile)(process.execPath, [options.cli ?? CLI, "bundle", ...source, "--out", bundle]);
  }
  return startMiniflare({ ...options, bundle, variables: options.env ?? {} });
}
