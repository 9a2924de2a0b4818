import { type ClusterStatus, readCluster } from "../api/clusters.ts";
import { RelayError } from "../model/error.ts";
import { printable } from "../model/text.ts";
import type { Relay } from "../runtime/relay.ts";
import { allTenants, clusterIdsOf } from "../tenants/auth/tenants.ts";
import { callCluster } from "../tenants/cluster/call.ts";
import { adminRoute } from "./route.ts";
import { loadInSight } from "./viewers.ts";

export const clusterRoute = adminRoute(readCluster, ({ id }, call) =>
  loadInSight(call, id, load(call.relay, id), (status) => ownerOf(call.relay, status)),
);

async function load(relay: Relay, id: string): Promise<ClusterStatus> {
  const status = await callCluster(relay, id, (clusters) => clusters.status(id));
  if (status) return status;
  throw new RelayError("not_found", `no cluster has claimed or uploaded under the id "${printable(id, 100)}"`);
}

function ownerOf(relay: Relay, { id, claimedBy }: ClusterStatus): string | undefined {
  const { config } = relay;
  const listing = allTenants(relay).find((tenant) => clusterIdsOf(config, tenant)?.includes(id));
  // An id that has been moved keeps its claim, and with it the earlier owner's name.
  if (listing) return (claimedBy ?? listing.name) === listing.name ? listing.name : undefined;
  return config.telemeter?.authorize_url ? config.telemeter.tenant : claimedBy;
}
