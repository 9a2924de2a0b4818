import type { Config, TenantConfig } from "../../config/schema.ts";
import { RelayError } from "../../model/error.ts";
import { ANONYMOUS_TENANT } from "../../model/tenant.ts";
import type { Relay } from "../../runtime/relay.ts";
import { TokenTable } from "./token-table.ts";

/** It never changes: an edited tenant is a new object. */
export type Tenant = TenantConfig;

/** Every way of finding a tenant. */
interface TenantTable {
  byName: Map<string, Tenant>;
  byToken: TokenTable<Tenant>;
  listedClusters: Set<string>;
}

let isolateTable: TenantTable | undefined;

function tableOf({ config, env, open }: Relay): TenantTable {
  if (isolateTable) return isolateTable;
  const implied = [
    ...(open || config.auth.anonymous ? [ANONYMOUS_TENANT] : []),
    ...(config.telemeter?.authorize_url ? [config.telemeter.tenant] : []),
    ...config.scrape.flatMap((job) => (job.telemeter ? [] : [job.tenant])),
  ].map((name): Tenant => ({ name, labels: {}, write_relabel_configs: [], limits: {} }));
  const byToken = new TokenTable<Tenant>();
  for (const tenant of config.tenants) byToken.add(env, tenant, "token", tenant);
  isolateTable = {
    byName: new Map([...implied, ...config.tenants].map((tenant) => [tenant.name, tenant])),
    byToken,
    listedClusters: new Set(config.tenants.flatMap((tenant) => clusterIdsOf(config, tenant) ?? [])),
  };
  return isolateTable;
}

/** The listed tenants, and those that anonymous senders, admitted clusters and scrape jobs belong to. */
export function allTenants(relay: Relay): Tenant[] {
  return [...tableOf(relay).byName.values()];
}

export function tenantNamed(relay: Relay, name: string): Tenant | undefined {
  return tableOf(relay).byName.get(name);
}

export function tenantOfToken(relay: Relay, token: string): Tenant | undefined {
  return tableOf(relay).byToken.ownerOf(token);
}

/** The tenant of a sender with no credentials, if the configuration admits one. */
export function anonymousTenant(relay: Relay): Tenant | undefined {
  return relay.open || relay.config.auth.anonymous ? tenantNamed(relay, ANONYMOUS_TENANT) : undefined;
}

/** The Telemeter cluster ids that are given to a tenant: the one that its labels force, or its `cluster_ids`. */
export function clusterIdsOf({ telemeter }: Config, { labels, cluster_ids }: Tenant): string[] | undefined {
  const forced = telemeter && Object.hasOwn(labels, telemeter.partition_label) && labels[telemeter.partition_label];
  return forced ? [forced] : cluster_ids;
}

export function isListedCluster(relay: Relay, id: string): boolean {
  return tableOf(relay).listedClusters.has(id);
}

export function unauthenticated(message: string): RelayError {
  return new RelayError("unauthenticated", message, {
    headers: { "www-authenticate": 'Bearer realm="telemetry-relay"' },
  });
}
