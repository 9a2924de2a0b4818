import type { TelemeterConfig } from "../../config/sections/telemeter.ts";
import { RelayError } from "../../model/error.ts";
import type { Relay } from "../../runtime/relay.ts";
import {
  anonymousTenant,
  type Tenant,
  tenantNamed,
  tenantOfToken,
  unauthenticated,
} from "../../tenants/auth/tenants.ts";
import { checkClusterId, requireClusters } from "../../tenants/cluster/owners.ts";
import { askAuthorizationService } from "./authorization-service.ts";

export interface Credentials {
  id: string;
  /** A pull secret or a tenant's token. */
  token: string | undefined;
}

/** The tenant for which a cluster with these credentials writes. Throws if it may not write under that id. */
export async function admitCluster(relay: Relay, telemeter: TelemeterConfig, { id, token }: Credentials) {
  const tenant = tenantFor(relay, telemeter, token);
  if (!tenant) {
    throw unauthenticated(
      token
        ? "this token belongs to no tenant: compare it with `tenants` in the relay's configuration"
        : "no credentials: send the cluster's token as `Authorization: Bearer TOKEN`",
    );
  }
  if (id === "") {
    throw new RelayError("invalid", "no cluster id: give it as /authorize?id=CLUSTER, or as the token's cluster_id");
  }
  checkClusterId(id);
  if (telemeter.authorize_url)
    await askAuthorizationService(relay, telemeter, telemeter.authorize_url, id, token ?? "");
  await requireClusters(relay, tenant, [id], true);
  return tenant;
}

function tenantFor(relay: Relay, telemeter: TelemeterConfig, token: string | undefined): Tenant | undefined {
  if (telemeter.authorize_url) return token ? tenantNamed(relay, telemeter.tenant) : undefined;
  return token === undefined ? anonymousTenant(relay) : tenantOfToken(relay, token);
}
