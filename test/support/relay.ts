import { afterAll } from "vitest";
import {
  type RelayOptions,
  type RunningRelay,
  removeScratchFolders,
  startRelay as start,
} from "../../scripts/rig/relay.ts";

export { CLI, scratchFolder } from "../../scripts/rig/relay.ts";
export type { RelayOptions, RunningRelay };

export const HOMES = ["serve", "miniflare"] as const;

const started: RunningRelay[] = [];

/** Starts a relay that is killed, at the latest, when the test file ends. */
export async function startRelay(options?: RelayOptions): Promise<RunningRelay> {
  const relay = await start(options);
  started.push(relay);
  return relay;
}

afterAll(async () => {
  await Promise.all(started.splice(0).map((relay) => relay.kill()));
  removeScratchFolders();
});
