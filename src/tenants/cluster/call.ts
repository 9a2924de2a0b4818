import { callObject, type Remote } from "../../runtime/call-object.ts";
import type { Relay } from "../../runtime/relay.ts";
import { objectOf } from "./spread.ts";
import type { ClusterApi } from "./state.ts";

/** Calls the object that keeps this cluster id. */
export function callCluster<Result>(
  relay: Relay,
  id: string,
  call: (clusters: Remote<ClusterApi>) => Promise<Result>,
): Promise<Result> {
  return callObject<ClusterApi, Result>(relay.env, "CLUSTER", `clusters-${objectOf(id)}`, call);
}
