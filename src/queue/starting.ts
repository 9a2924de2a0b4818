import { messageOf } from "../model/error.ts";
import { logFault } from "../observe/log.ts";
import type { Env } from "../runtime/env.ts";
import { isCluster } from "../runtime/instance.ts";
import type { Relay } from "../runtime/relay.ts";
import { peersOf } from "./peers.ts";

const AGAIN_MS = 10_000;

/** A time, not a flag: an attempt may die with its request. */
let startAt = 0;

/**
 * Once an isolate, has the directory upgrade what needs it, and show waiting backlogs the configuration. An instance of a
 * cluster keeps doing so: a dead instance's backlog then moves on without a sender, even if its alarm is not taken over.
 */
export async function startDirectory(env: Env): Promise<void> {
  if (Date.now() < startAt) return;
  startAt = Date.now() + AGAIN_MS;
  await peersOf(env).directory().start();
  if (!isCluster(env)) startAt = Number.POSITIVE_INFINITY;
}

export function startQueues(relay: Relay): void {
  if (Date.now() < startAt) return;
  relay.defer(
    startDirectory(relay.env).catch((error) => logFault("directory_unreachable", { reason: messageOf(error) })),
  );
}
