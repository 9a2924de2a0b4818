import type { Batch } from "../codec/batch/batch.ts";
import { distinctValues } from "../codec/batch/label-values.ts";
import type { Config } from "../config/schema.ts";
import { utf8 } from "../model/bytes.ts";
import { RelayError } from "../model/error.ts";
import { LIMITS } from "../model/limits.ts";
import { memoize } from "../model/memoize.ts";
import { printable } from "../model/text.ts";
import type { Relay } from "../runtime/relay.ts";
import type { Tenant } from "../tenants/auth/tenants.ts";
import { callCluster } from "../tenants/cluster/call.ts";
import { objectOf } from "../tenants/cluster/spread.ts";

const REMEMBERED_OWNERS = 20_000;
const TAKEN = "that id belongs to another tenant. Listing it in cluster_ids moves it";

/** The ids that the configuration gives to each tenant: its `cluster_ids`, or the one that its labels force. */
const listings = memoize((config: Config, label: string) => {
  const byTenant = new Map<string, Set<string>>();
  for (const { name, labels, cluster_ids } of config.tenants) {
    const forced = Object.hasOwn(labels, label) ? labels[label] : undefined;
    const ids = forced ? [forced] : cluster_ids;
    if (ids) byTenant.set(name, new Set(ids));
  }
  return { byTenant, all: new Set([...byTenant.values()].flatMap((ids) => [...ids])) };
});

/** An id changes hands only with the configuration, so an answer holds for the isolate's life. */
const owners = new Map<string, string>();

/** The cluster ids under which a batch from an ordinary route would be written. */
export function clusterIdsIn(relay: Relay, tenant: Tenant, batch: Batch): string[] {
  const label = relay.config.telemeter?.partition_label;
  if (label === undefined || Object.hasOwn(tenant.labels, label)) return [];
  const ids = distinctValues(batch, label, LIMITS.clustersPerRequest + 1);
  if (ids.length <= LIMITS.clustersPerRequest) return ids;
  throw new RelayError(
    "too_large",
    `the request has more than ${LIMITS.clustersPerRequest} values of the label ${label}: send fewer in each request`,
  );
}

/**
 * Throws unless the tenant may write under each of these ids. An id that the configuration lists belongs to the tenants
 * that list it, and they get no other. Any other id belongs to whoever the authorization service `admitted` under it,
 * or, with no such service, to the first tenant to use it.
 */
export async function requireClusters(relay: Relay, tenant: Tenant, ids: readonly string[], admitted = false) {
  const { telemeter } = relay.config;
  if (!telemeter) return;
  for (const id of ids) checkClusterId(id);
  const refuse = (id: string | undefined, why: string) => {
    if (id === undefined) return;
    const label = `${telemeter.partition_label}="${id}"`;
    throw new RelayError("forbidden", `the tenant "${tenant.name}" may not write as ${label}: ${why}`);
  };
  const { byTenant, all } = listings(relay.config, telemeter.partition_label);
  const listed = byTenant.get(tenant.name);
  if (listed)
    return refuse(
      ids.find((id) => !listed.has(id)),
      "that id is not among its cluster_ids",
    );
  refuse(
    ids.find((id) => all.has(id)),
    TAKEN,
  );
  if (!telemeter.authorize_url) refuse(await firstOfAnother(relay, tenant, ids), TAKEN);
  else if (!admitted) {
    refuse(ids[0], "send through /metrics/v1/receive with the cluster's token, or list the id in cluster_ids");
  }
}

export function checkClusterId(id: string): void {
  if (id !== "" && utf8(id).length <= LIMITS.telemeterLabelBytes && printable(id) === id) return;
  throw new RelayError("invalid", `a cluster id is 1 to ${LIMITS.telemeterLabelBytes} bytes of printable text`);
}

/** Claims the ids that are free, with one call to each object. Returns one that another tenant owns. */
async function firstOfAnother(relay: Relay, { name }: Tenant, ids: readonly string[]): Promise<string | undefined> {
  if (owners.size >= REMEMBERED_OWNERS) owners.clear();
  const known = ids.find((id) => (owners.get(id) ?? name) !== name);
  if (known !== undefined) return known;
  const unknown = ids.filter((id) => !owners.has(id));
  for (const share of Map.groupBy(unknown, objectOf).values()) {
    const found = await callCluster(relay, share[0] as string, (clusters) => clusters.claim(share, name));
    for (const [index, id] of share.entries()) owners.set(id, found[index] as string);
    const taken = share.find((_, index) => found[index] !== name);
    if (taken !== undefined) return taken;
  }
  return undefined;
}
