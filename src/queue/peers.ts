import { callObject, type Remote } from "../runtime/call-object.ts";
import type { Env } from "../runtime/env.ts";
import type { CatalogueApi, DirectoryApi, OutboxApi } from "./protocol.ts";

type Caller<Api> = <Result>(name: string, call: (peer: Remote<Api>) => Promise<Result>) => Promise<Result>;

/** How the objects of delivery are reached. Any call may be repeated, or fail after it has taken effect. */
export interface Peers {
  outbox: Caller<OutboxApi>;
  /** By the destination's name. */
  directory: Caller<DirectoryApi>;
  catalogue<Result>(call: (peer: Remote<CatalogueApi>) => Promise<Result>): Promise<Result>;
}

export function peersOf(env: Env): Peers {
  return {
    outbox: (name, call) => callObject(env, "OUTBOX", name, call),
    directory: (destination, call) => callObject(env, "DIRECTORY", `destination/${destination}`, call),
    catalogue: (call) => callObject(env, "DIRECTORY", "catalogue", call),
  };
}
