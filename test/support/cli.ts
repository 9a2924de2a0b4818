import { spawn } from "node:child_process";
import { once } from "node:events";
import { buffer, text } from "node:stream/consumers";
import { CLI } from "../../scripts/rig/relay.ts";

export interface CliOptions {
  input?: string | Uint8Array;
  env?: Record<string, string>;
  cwd?: string;
  /** Another build of the command. */
  cli?: string;
}

/** Runs the built command. A RELAY_URL or RELAY_TOKEN of the person who runs the tests does not reach it. */
export async function runCli(args: string[], { input = "", env, cwd, cli = CLI }: CliOptions = {}) {
  const { RELAY_URL: _url, RELAY_TOKEN: _token, RELAY_ADMIN_TOKEN: _admin, ...inherited } = process.env;
  const child = spawn(process.execPath, [cli, ...args], { env: { ...inherited, ...env }, cwd });
  // A command may end without reading its input.
  child.stdin.on("error", () => {}).end(input);
  const [bytes, stderr, [code]] = await Promise.all([buffer(child.stdout), text(child.stderr), once(child, "close")]);
  const stdout = bytes.toString();
  return { code: code as number, stdout, stderr, bytes, json: () => JSON.parse(stdout) };
}
