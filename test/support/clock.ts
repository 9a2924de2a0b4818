import { appendFileSync, cpSync, readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect } from "vitest";
import { scratchFolder } from "./relay.ts";

/** For `startRelay`'s `cli`: the built command, with a Worker whose clock `advanceClock` can move. */
export function cliWithClock(): string {
  const folder = scratchFolder();
  for (const path of ["package.json", "dist/cli.js", "dist/worker"])
    cpSync(path, join(folder, path), { recursive: true });
  symlinkSync(resolve("node_modules"), join(folder, "node_modules"));
  appendFileSync(join(folder, "dist/worker/index.js"), readFileSync("test/support/worker-clock.mjs"));
  return join(folder, "dist/cli.js");
}

/**
 * Moves one isolate's time and timers ahead, until it restarts. Objects' alarms keep real time, so from then on they
 * ring that much later.
 */
export async function advanceClock({ url }, ms: number): Promise<void> {
  expect((await fetch(`${url}/clock?ms=${ms}`, { method: "POST" })).status).toBe(204);
}
