import { spawn } from "node:child_process";
import { once } from "node:events";

export interface ProcessGroup {
  /** The first process, whose id is also the group's. */
  pid: number;
  output(): string;
  /** The first process's exit code, or the signal that ended it. */
  exited: Promise<number | string>;
  /** Waits until the output from the offset `from` on matches. Throws with the output if the process ends first. */
  printed(pattern: RegExp, from?: number): Promise<RegExpExecArray>;
  /** Signals the first process and waits for it. */
  stop(signal?: NodeJS.Signals): Promise<number | string>;
  /** `kill -9` of every process in the group. */
  kill(): Promise<void>;
}

// The watcher kills the group when descriptor 3 closes, which it does however this process ends.
const LAUNCH = `(trap '' INT HUP TERM; exec <&3 >&- 2>&-; read -r _; kill -9 0) & exec "$@" 3>&-`;

/** Starts a program that has children of its own. None of them outlives this process. */
export function startGroup(command: string[], options: { env?: NodeJS.ProcessEnv; cwd?: string } = {}): ProcessGroup {
  const child = spawn("/bin/sh", ["-c", LAUNCH, "group-watcher", ...command], {
    cwd: options.cwd,
    env: { ...process.env, ...options.env },
    detached: true,
    stdio: ["ignore", "pipe", "pipe", "pipe"],
  });
  const pid = child.pid as number;
  let output = "";
  let closed = false;
  for (const stream of [child.stdout, child.stderr]) {
    stream?.setEncoding("utf8").on("data", (text) => {
      output += text;
      child.emit("progress");
    });
  }
  const exited = once(child, "exit").then(([code, signal]) => code ?? signal);
  // Every process of the group holds the output open, so its end is the end of them all.
  const silent = Promise.all([child.stdout, child.stderr].map((stream) => stream && once(stream, "close")));
  const ended = Promise.all([exited, silent]).then(([status]) => {
    closed = true;
    child.stdio[3]?.destroy();
    child.emit("progress");
    return status;
  });

  return {
    pid,
    exited: ended,
    output: () => output,
    async printed(pattern, from = 0) {
      for (;;) {
        const match = pattern.exec(output.slice(from));
        if (match) return match;
        if (closed) throw new Error(`${command.join(" ")} ended (${await ended}):\n${output}`);
        await once(child, "progress");
      }
    },
    stop(signal = "SIGTERM") {
      child.kill(signal);
      return ended;
    },
    async kill() {
      if (!closed) process.kill(-pid, "SIGKILL");
      await ended;
    },
  };
}
