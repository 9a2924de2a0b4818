import { spawn } from "node:child_process";
// biome-ignore lint/plugin: the waker is no part of the API.
import { get } from "node:http";
import { createRequire } from "node:module";
import { createInterface } from "node:readline";
import type { Duplex } from "node:stream";
import { CommandError, EXIT } from "../exit.ts";
import { remark } from "../output/print.ts";
import type { Listener } from "./listener.ts";
import { SOCKET_NAME, WAKER_SOCKET_NAME } from "./workerd-config.ts";

export interface Workerd {
  /** Says how it ended: "exit code 1", "SIGKILL". */
  ended: Promise<string>;
  /** Lets the requests in flight finish, for `graceMs` at most. */
  stop(graceMs: number): Promise<void>;
}

const SOCKET_FD = 3;
const CONTROL_FD = 4;
const LIFELINE_FD = 5;
const SAVE_COUNTS_MS = 2000;

// The shell becomes workerd, and leaves behind a watcher that kills it if the lifeline closes with nothing written:
// that is, if `serve` was killed. A terminal signals the whole group, and only `serve` should act on that.
const LAUNCH = `
trap '' INT HUP
(trap '' TERM; exec <&${LIFELINE_FD} >&- 2>&- ${SOCKET_FD}>&- ${CONTROL_FD}>&-; read -r dismissed || kill -9 $$) &
exec "$@" ${LIFELINE_FD}>&-`;

/** Resolves once workerd accepts connections. */
export async function startWorkerd(config: Uint8Array, listener: Listener, inspector?: string): Promise<Workerd> {
  const binary: string = createRequire(import.meta.url)("workerd").default;
  const flags = [`--socket-fd=${SOCKET_NAME}=${SOCKET_FD}`, `--control-fd=${CONTROL_FD}`];
  if (inspector) flags.push(`--inspector-addr=${inspector}`);
  const child = spawn("/bin/sh", ["-c", LAUNCH, "workerd-watcher", binary, "serve", "--binary", ...flags, "-"], {
    // workerd opens its working directory, which this user may be unable to do.
    cwd: "/",
    stdio: ["pipe", "inherit", "inherit", listener.socket.fd, "pipe", "pipe"],
  });
  const [input, , , , control, lifeline] = child.stdio as unknown as [Duplex, null, null, null, Duplex, Duplex];
  // A pipe breaks only when workerd has ended, which `ended` reports.
  for (const pipe of [input, control, lifeline]) pipe.on("error", () => {});
  input.end(config);

  const ended = new Promise<string>((resolve) => {
    child.on("error", (error) => resolve(error.message));
    child.on("exit", (code, signal) => resolve(signal ?? `exit code ${code}`));
  }).finally(() => lifeline.end("\n"));
  let wakerPort: number | undefined;
  const opened = listening(control, (port) => {
    wakerPort = port;
    callWaker(port).catch(({ message }) =>
      remark(`The scrape jobs will start with the first request, since waking them failed: ${message}`),
    );
  });
  const failure = await Promise.race([opened, ended]);
  if (failure) throw new CommandError(`workerd did not start (${failure}); what it said is above`, EXIT.failed);

  return {
    ended,
    async stop(graceMs) {
      // Only the last seconds of counts depend on this, so a failure does not delay the stop.
      if (wakerPort) await callWaker(wakerPort, AbortSignal.timeout(SAVE_COUNTS_MS)).catch(() => {});
      child.kill("SIGTERM");
      const deadline = setTimeout(() => child.kill("SIGKILL"), graceMs);
      await ended;
      clearTimeout(deadline);
    },
  };
}

/** workerd writes a line of JSON for each socket that it has opened. */
function listening(control: Duplex, onWaker: (port: number) => void): Promise<void> {
  return new Promise((resolve) => {
    const lines = createInterface(control).on("error", () => {});
    lines.on("line", (line) => {
      const { event, socket, port } = JSON.parse(line);
      if (event !== "listen") return;
      if (socket === WAKER_SOCKET_NAME) onWaker(port);
      else resolve();
    });
  });
}

function callWaker(port: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    get({ host: "127.0.0.1", port, agent: false, signal }, (answer) => answer.resume().on("end", resolve)).on(
      "error",
      reject,
    );
  });
}
