import { INSTANCE_BINDING, type Instance } from "../model/cluster.ts";
import type { Env } from "./env.ts";

export function isCluster(env: Env): boolean {
  return env[INSTANCE_BINDING] !== undefined;
}

/** Nothing outside a cluster. */
export function instanceOf(env: Env): Instance | undefined {
  return isCluster(env) ? JSON.parse(env[INSTANCE_BINDING] as string) : undefined;
}
