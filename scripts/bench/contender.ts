import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { freePort } from "../rig/ports.ts";
import { findProgram, type Program, startProgram } from "../rig/program.ts";
import { type RelayOptions, scratchFolder, startRelay } from "../rig/relay.ts";
import { until } from "../rig/until.ts";
import type { Endpoint } from "./load.ts";

export interface Running extends Endpoint {
  pid: number;
  stop(): Promise<unknown>;
}

/** Starts a fresh process, with no data, that forwards to the sink. */
export type Contender = (sinkUrl: string) => Promise<Running>;

export const TENANT = { name: "bench", token: "bench-token-0123456789abcdef" };
export const authorization = `Basic ${btoa(`${TENANT.name}:${TENANT.token}`)}`;

export function relayConfig(sinkUrl: string, destination: object, sections: object = {}) {
  return { tenants: [TENANT], remote_write: [{ name: "sink", url: sinkUrl, ...destination }], ...sections };
}

/** The relay under `serve`. `destination` has keys of its one `remote_write` entry; `sections` has other top keys. */
export function relay(destination: object, sections: object = {}, options: RelayOptions = {}): Contender {
  return async (sinkUrl) => {
    const started = await startRelay({ ...options, config: relayConfig(sinkUrl, destination, sections) });
    return { url: started.url, authorization, pid: started.pid, stop: () => started.stop() };
  };
}

function vmagentPath(): string {
  return process.env.VMAGENT || findProgram("vmagent", "victoria-metrics");
}

function askVmagent(flag: string): string {
  const { stdout, stderr, error } = spawnSync(vmagentPath(), [flag], { encoding: "utf8" });
  if (error) throw new Error(`cannot run ${vmagentPath()}: ${error.message}`);
  return stdout + stderr;
}

export function vmagentHas(flag: string): boolean {
  return askVmagent("-help").includes(flag);
}

export function vmagentVersion(): string {
  const built = askVmagent("-version").trim();
  if (built) return built.replace(/^.*-v(\d+(?:\.\d+)+).*$/s, "vmagent $1");
  // Debian's build does not know its own version.
  const { stdout } = spawnSync("dpkg-query", ["--show", "victoria-metrics"], { encoding: "utf8" });
  const packaged = process.env.VMAGENT ? undefined : /\s([\d.]+)/.exec(stdout ?? "")?.[1];
  return packaged ? `Debian's vmagent ${packaged}` : "vmagent of unknown version";
}

/** vmagent with its defaults, and the same authentication and rules as the relay. */
export function vmagent(rules: readonly object[] = [], moreFlags: string[] = []): Contender {
  return async (sinkUrl) => {
    const folder = scratchFolder();
    const address = `127.0.0.1:${await freePort()}`;
    writeFileSync(join(folder, "rules.yaml"), stringify(rules));
    const flags = rules.length > 0 ? [`-remoteWrite.relabelConfig=${join(folder, "rules.yaml")}`] : [];
    const program = await startVmagent(address, sinkUrl, folder, [...flags, ...moreFlags]);
    return { url: `http://${address}`, authorization, pid: program.child.pid ?? 0, stop: () => program.stop() };
  };
}

/** Returns once it listens. Its queue is in `folder`. */
export async function startVmagent(address: string, sinkUrl: string, folder: string, flags: string[]) {
  const program = startProgram(vmagentPath(), [
    `-httpListenAddr=${address}`,
    `-httpAuth.username=${TENANT.name}`,
    `-httpAuth.password=${TENANT.token}`,
    `-remoteWrite.url=${sinkUrl}`,
    `-remoteWrite.tmpDataPath=${join(folder, "queue")}`,
    // Later versions would send zstd, which costs them more CPU than the Snappy that the relay sends.
    ...(vmagentHas("forcePromProto") && !flags.includes("-remoteWrite.forceVMProto")
      ? ["-remoteWrite.forcePromProto"]
      : []),
    ...flags,
  ]);
  return untilHealthy("vmagent", program, address);
}

export async function untilHealthy(name: string, program: Program, address: string): Promise<Program> {
  const hasEnded = () => program.child.exitCode !== null;
  await until(async () => hasEnded() || (await fetch(`http://${address}/health`)).ok, { what: `${name} to listen` });
  if (hasEnded()) throw new Error(`${name} stopped:\n${program.output()}`);
  return program;
}
