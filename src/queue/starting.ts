import { messageOf } from "../model/error.ts";
import { logFault } from "../observe/log.ts";
import type { Env } from "../runtime/env.ts";
import type { Relay } from "../runtime/relay.ts";
import { peersOf } from "./peers.ts";

const AGAIN_MS = 10_000;

/** A time, not a flag: an attempt may die with its request. */
let startAt = 0;

/** Once an isolate, has the directory upgrade what needs it, and show waiting backlogs the configuration. */
export async function startDirectory(env: Env): Promise<void> {
  if (Date.now() < startAt) return;
  startAt = Date.now() + AGAIN_MS;
  await peersOf(env).directory().start();
  startAt = Number.POSITIVE_INFINITY;
}

export function startQueues(relay: Relay): void {
  if (Date.now() < startAt) return;
  relay.defer(startDirectory(relay.env).catch(noteUnreachable));
}

let checkAt = 0;

/**
 * For an instance of a cluster: has the directory call the outboxes that had a backlog and have fallen silent. A dead
 * instance's backlog then moves on without a sender, even if its alarm is not taken over.
 */
export function checkQueues(relay: Relay): void {
  if (Date.now() < checkAt) return;
  checkAt = Date.now() + AGAIN_MS;
  relay.defer(peersOf(relay.env).directory().start().catch(noteUnreachable));
}

function noteUnreachable(error: unknown): void {
  logFault("directory_unreachable", { reason: messageOf(error) });
}
