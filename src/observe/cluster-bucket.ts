// Whether this instance of a cluster can use the bucket. workerd finds out only request by request, and when the bucket
// hangs, only after senders have waited for long.
import { type ClusterProblem, KEY_DIGEST_OBJECT } from "../model/cluster.ts";
import { messageOf } from "../model/error.ts";
import type { Env } from "../runtime/env.ts";
import { askClusterFolder, instanceOf } from "../runtime/instance.ts";
import { logFault } from "./log.ts";

const CHECK_EVERY_MS = 2000;
const TIMEOUT_MS = 2000;
/** Stores fail a request now and then. */
const FAILURES_FORGIVEN = 1;

let problem: ClusterProblem | undefined;
let succeededAt: number | undefined;
let failures = 0;

export function clusterProblem(): ClusterProblem | undefined {
  return problem;
}

export function isBucketChecked(): boolean {
  return succeededAt !== undefined || problem !== undefined;
}

/** Asks the bucket, unless it has just answered. */
export async function checkBucket(env: Env): Promise<void> {
  if (succeededAt !== undefined && Math.abs(Date.now() - succeededAt) < CHECK_EVERY_MS) return;
  try {
    problem = (await hasClustersKey(env)) ? undefined : "other_key";
    [succeededAt, failures] = [Date.now(), 0];
  } catch (error) {
    logFault("bucket_unreachable", { reason: messageOf(error) });
    if (++failures > FAILURES_FORGIVEN) problem = "no_bucket";
  }
}

/** workerd lets an instance with another key join, and claim objects that no other instance can then reach. */
async function hasClustersKey(env: Env): Promise<boolean> {
  const own = instanceOf(env)?.keyDigest;
  const ask = (init?: RequestInit) =>
    askClusterFolder(env, KEY_DIGEST_OBJECT, { ...init, signal: AbortSignal.timeout(TIMEOUT_MS) });
  let stored = await ask();
  if (stored.status === 404) {
    await ask({ method: "PUT", headers: { "if-none-match": "*" }, body: own });
    stored = await ask();
  }
  if (!stored.ok) throw new Error(`${stored.status} ${stored.text}`);
  return stored.text === own;
}
