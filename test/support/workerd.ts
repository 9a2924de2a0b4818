import { execFileSync } from "node:child_process";

/** The process id of the workerd that a relay under `serve` runs now. */
export function workerdOf(relay) {
  const processes = execFileSync("ps", ["-A", "-o", "ppid=,pid=,comm="], { encoding: "utf8" });
  return Number(new RegExp(`^ *${relay.pid} +(\\d+) .*workerd$`, "m").exec(processes)[1]);
}
