import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { expect } from "vitest";
import { ADMINISTERED } from "../../scripts/bench/administered.ts";
import { runCli } from "./cli.ts";
import { scratchFolder } from "./relay.ts";

export const scratchFile = () => join(scratchFolder(), "relay.backup");

/** Runs a command as the admin of a relay. */
export function operate(relay, ...args) {
  return runCli(args, { env: { RELAY_URL: relay.url, RELAY_TOKEN: ADMINISTERED.auth.admin_token } });
}

/** Moves a relay as the manual says, and gives what `restore` printed. */
export async function move(from, to) {
  const file = scratchFile();
  expect(await operate(from, "backup", file, "--final")).toMatchObject({ code: 0 });
  const restored = await operate(to, "restore", file);
  expect(restored).toMatchObject({ code: 0 });
  return restored;
}

/** Series that take about this many bytes, however they are compressed. */
export function bulkySeries(bytes, value) {
  return Array.from({ length: Math.ceil(bytes / 1000) }, () => ({
    labels: { __name__: "bulky", noise: randomBytes(750).toString("base64") },
    samples: [{ value, timestamp: 1_750_000_000_000 }],
  }));
}
