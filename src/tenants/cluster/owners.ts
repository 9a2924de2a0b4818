import { LRUCache } from "lru-cache";
import { utf8 } from "../../model/bytes.ts";
import { RelayError } from "../../model/error.ts";
import { LIMITS } from "../../model/limits.ts";
import { printable } from "../../model/text.ts";
import type { Relay } from "../../runtime/relay.ts";
import { clusterIdsOf, generationOf, isListedCluster, type Tenant, tenantNamed } from "../auth/tenants.ts";
import { callCluster } from "./call.ts";
import { objectOf } from "./spread.ts";

/** Tenants' names, by cluster id. */
export type Owners = Map<string, string>;

const TAKEN = "that id belongs to another tenant. Listing it in cluster_ids moves it";

/** An id changes hands only when its owner goes, so an answer holds for as long as that tenant is there. */
const knownOwners = new LRUCache<string, { name: string; generation?: number }>({ max: 20_000 });

function knownOwner(relay: Relay, id: string): string | undefined {
  const known = knownOwners.get(id);
  return known && tenantNamed(relay, known.name) && known.generation === generationOf(known.name)
    ? known.name
    : undefined;
}

/** Throws unless the tenant may write under each of these ids. */
export async function requireClusters(relay: Relay, tenant: Tenant, ids: readonly string[], admitted = false) {
  const unknown = checkClusters(relay, tenant, ids, { admitted });
  if (unknown.length > 0) checkClusters(relay, tenant, ids, { owners: await claimClusters(relay, tenant, unknown) });
}

/**
 * Throws if the tenant may not write under one of these ids, and gives those whose owner has yet to be asked for. An id
 * that the configuration lists belongs to the tenants that list it, and they get no other. Any other id belongs to
 * whoever the authorization service `admitted` under it, or, with no such service, to the first tenant to use it.
 */
export function checkClusters(
  relay: Relay,
  tenant: Tenant,
  ids: readonly string[],
  { admitted, owners }: { admitted?: boolean; owners?: Owners },
): string[] {
  const { telemeter } = relay.config;
  if (!telemeter || ids.length === 0) return [];
  for (const id of ids) checkClusterId(id);
  const refuseAny = (isWrong: (id: string) => boolean, why: string) => {
    const id = ids.find(isWrong);
    if (id === undefined) return;
    const label = `${telemeter.partition_label}="${id}"`;
    throw new RelayError("forbidden", `the tenant "${tenant.name}" may not write as ${label}: ${why}`);
  };
  const listed = clusterIdsOf(relay.config, tenant);
  if (listed) {
    refuseAny((id) => !listed.includes(id), "that id is not among its cluster_ids");
    return [];
  }
  refuseAny((id) => isListedCluster(relay, id), TAKEN);
  if (telemeter.authorize_url) {
    const fix = "send through /metrics/v1/receive with the cluster's token, or list the id in cluster_ids";
    refuseAny(() => !admitted, fix);
    return [];
  }
  const ownerOf = (id: string) => owners?.get(id) ?? knownOwner(relay, id);
  refuseAny((id) => (ownerOf(id) ?? tenant.name) !== tenant.name, TAKEN);
  return ids.filter((id) => ownerOf(id) === undefined);
}

export function checkClusterId(id: string): void {
  if (id !== "" && utf8(id).length <= LIMITS.telemeterLabelBytes && printable(id) === id) return;
  throw new RelayError("invalid", `a cluster id is 1 to ${LIMITS.telemeterLabelBytes} bytes of printable text`);
}

/** Claims the ids that are free, with one call to each object. It stops at the first that another tenant owns. */
export async function claimClusters(relay: Relay, { name }: Tenant, ids: string[], owners: Owners = new Map()) {
  for (const share of Map.groupBy(ids, objectOf).values()) {
    const found = await callCluster(relay, share[0] as string, (clusters) => clusters.claim(share, name));
    for (const [index, id] of share.entries()) {
      const owner = found[index] as string;
      owners.set(id, owner);
      knownOwners.set(id, { name: owner, generation: generationOf(owner) });
    }
    if (found.some((owner) => owner !== name)) break;
  }
  return owners;
}

/** What `claimClusters` would give, without claiming. */
export async function lookUpClusters(relay: Relay, { name }: Tenant, ids: string[], owners: Owners = new Map()) {
  for (const id of ids) {
    const owner = (await callCluster(relay, id, (clusters) => clusters.status(id)))?.claimedBy;
    owners.set(id, owner !== undefined && tenantNamed(relay, owner) ? owner : name);
  }
  return owners;
}
