import { MiB } from "../model/limits.ts";
import { WAKER_KEY_BINDING } from "../model/waker.ts";
import type { Env } from "../runtime/env.ts";
import { isCluster } from "../runtime/instance.ts";

/** What the platform that the relay runs on allows an outbox. */
export interface Home {
  /** For each destination. Changing it strands every backlog. */
  outboxes: number;
  /** Requests that one outbox may have pending. */
  connections: number;
  /** Sends that an outbox may start before it must be called, or ring, again. */
  sendsPerAlarm: number;
  /** What one outbox may keep in its own database. */
  databaseBytes: number;
}

/** The free plan allows 50 requests for each call or alarm, and a send can take several. An object holds 10 GB. */
export const CLOUDFLARE: Home = { outboxes: 16, connections: 6, sendsPerAlarm: 12, databaseBytes: 8192 * MiB };

/** Every object shares one thread and one disk, so more outboxes would only share fewer commits. */
export const ONE_PROCESS: Home = {
  outboxes: 1,
  connections: Number.POSITIVE_INFINITY,
  sendsPerAlarm: Number.POSITIVE_INFINITY,
  databaseBytes: Number.POSITIVE_INFINITY,
};

/** An outbox runs on one instance, so there must be several for the work to spread. Each commit is a write to the bucket. */
export const CLUSTER: Home = { ...ONE_PROCESS, outboxes: 8 };

/** Only `serve` has a waker. There all of a machine's requests share one isolate, in a cluster too. */
export function isOneProcess(env: Env): boolean {
  return env[WAKER_KEY_BINDING] !== undefined;
}

export function homeOf(env: Env): Home {
  if (isCluster(env)) return CLUSTER;
  return isOneProcess(env) ? ONE_PROCESS : CLOUDFLARE;
}
