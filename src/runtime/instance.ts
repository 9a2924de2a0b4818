import { CLUSTER_FOLDER, INSTANCE_BINDING, type Instance } from "../model/cluster.ts";
import type { Env } from "./env.ts";

export function isCluster(env: Env): boolean {
  return env[INSTANCE_BINDING] !== undefined;
}

/** Nothing outside a cluster. */
export function instanceOf(env: Env): Instance | undefined {
  return isCluster(env) ? JSON.parse(env[INSTANCE_BINDING] as string) : undefined;
}

/** A store may take seconds over conditional writes that compete. */
const FOLDER_TIMEOUT_MS = 6000;

/** One request for an object in the relay's own folder of the cluster's bucket. */
export async function askClusterFolder(env: Env, name: string, init?: RequestInit) {
  const signal = AbortSignal.timeout(FOLDER_TIMEOUT_MS);
  const answer = await (env[CLUSTER_FOLDER.binding] as Fetcher).fetch(`http://bucket/${name}`, { signal, ...init });
  return { ok: answer.ok, status: answer.status, version: answer.headers.get("x-version"), text: await answer.text() };
}
