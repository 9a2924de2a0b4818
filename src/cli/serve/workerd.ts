import { spawn } from "node:child_process";
import { createRequire } from "node:module";
import { createInterface } from "node:readline";
import type { Duplex } from "node:stream";
import { CommandError, EXIT } from "../exit.ts";
import type { Listener } from "./listener.ts";
import { SOCKET_NAME, WAKER_SOCKET_NAME } from "./workerd-config.ts";
import { followLog } from "./workerd-log.ts";

/** workerd ends if it has no file descriptor for a new connection. */
export const OUT_OF_DESCRIPTORS = "out of file descriptors";

/** An instance of a cluster ends if it cannot renew its lease in the bucket. */
export const LOST_LEASE = "lost its lease";

export class NotStarted extends CommandError {
  constructor(
    how: string,
    readonly lastLine: string,
  ) {
    super(`workerd did not start (${how}); what it said is above`, EXIT.failed);
  }
}

export interface Workerd {
  /** Says how it ended: "exit code 1", "SIGKILL". */
  ended: Promise<string>;
  wakerPort: number;
  /** Of the latest internal errors that a damaged database caused. */
  damageReferences: string[];
  /** Lets the requests in flight finish, for `graceMs` at most. */
  stop(graceMs: number): Promise<void>;
}

const SOCKET_FD = 3;
const CONTROL_FD = 4;
const LIFELINE_FD = 5;

// The shell becomes workerd, and leaves behind a watcher that kills it if the lifeline closes with nothing written:
// that is, if `serve` was killed. A terminal signals the whole group, and only `serve` should act on that.
const LAUNCH = `
trap '' INT HUP
(trap '' TERM; exec <&${LIFELINE_FD} >&- 2>&- ${SOCKET_FD}>&- ${CONTROL_FD}>&-; read -r dismissed || kill -9 $$) &
exec "$@" ${LIFELINE_FD}>&-`;

export function workerdPath(): string {
  return createRequire(import.meta.url)("workerd").default;
}

/** Resolves once workerd accepts connections. `abort` kills it. */
export async function startWorkerd(
  config: Uint8Array,
  listener: Listener,
  moreFlags: string[],
  abort?: AbortSignal,
): Promise<Workerd> {
  const binary = workerdPath();
  const flags = [`--socket-fd=${SOCKET_NAME}=${SOCKET_FD}`, `--control-fd=${CONTROL_FD}`, ...moreFlags];
  const child = spawn("/bin/sh", ["-c", LAUNCH, "workerd-watcher", binary, "serve", "--binary", ...flags, "-"], {
    // workerd opens its working directory, which this user may be unable to do.
    cwd: "/",
    stdio: ["pipe", "inherit", "pipe", listener.socket.fd, "pipe", "pipe"],
  });
  const [input, , log, , control, lifeline] = child.stdio as unknown as [Duplex, null, Duplex, null, Duplex, Duplex];
  // A pipe breaks only when workerd has ended, which `ended` reports.
  for (const pipe of [input, control, lifeline]) pipe.on("error", () => {});
  input.end(config);
  const findings = followLog(log);
  abort?.addEventListener("abort", () => child.kill("SIGKILL"));

  const ended = new Promise<string>((resolve) => {
    child.on("error", (error) => resolve(error.message));
    child.on("exit", async (code, signal) => {
      await findings.ended;
      if (findings.couldNotAccept) resolve(OUT_OF_DESCRIPTORS);
      else resolve(findings.lostLease ? LOST_LEASE : (signal ?? `exit code ${code}`));
    });
  }).finally(() => lifeline.end("\n"));
  const wakerPort = await Promise.race([listening(control), ended]);
  if (typeof wakerPort === "string") throw new NotStarted(wakerPort, findings.lastLine);

  return {
    ended,
    wakerPort,
    damageReferences: findings.damageReferences,
    async stop(graceMs) {
      child.kill("SIGTERM");
      const deadline = setTimeout(() => child.kill("SIGKILL"), graceMs);
      await ended;
      clearTimeout(deadline);
    },
  };
}

/** workerd writes a line of JSON for each socket that it has opened. Gives the waker's port once both are open. */
function listening(control: Duplex): Promise<number> {
  const ports = new Map<string, number>();
  return new Promise((resolve) => {
    const lines = createInterface(control).on("error", () => {});
    lines.on("line", (line) => {
      const { event, socket, port } = JSON.parse(line);
      if (event === "listen") ports.set(socket, port);
      const wakerPort = ports.get(WAKER_SOCKET_NAME);
      if (wakerPort && ports.has(SOCKET_NAME)) resolve(wakerPort);
    });
  });
}
