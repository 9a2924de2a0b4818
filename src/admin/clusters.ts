import { readCluster } from "../api/clusters.ts";
import { RelayError } from "../model/error.ts";
import { printable } from "../model/text.ts";
import { callCluster } from "../tenants/cluster/call.ts";
import { adminRoute } from "./route.ts";

export const clusterRoute = adminRoute(readCluster, async ({ id }, { relay }) => {
  const status = await callCluster(relay, id, (clusters) => clusters.status(id));
  if (status) return status;
  throw new RelayError("not_found", `no cluster has claimed or uploaded under the id "${printable(id, 100)}"`);
});
