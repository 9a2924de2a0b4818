import type { Config, TenantConfig } from "../../config/schema.ts";
import { tenantKeys } from "../../config/sections/tenants.ts";
import { withTenantDefaults } from "../../config/tenant-defaults.ts";
import { RelayError } from "../../model/error.ts";
import { memoize } from "../../model/memoize.ts";
import { ANONYMOUS_TENANT } from "../../model/tenant.ts";
import { stamp } from "../../observe/count.ts";
import type { Relay } from "../../runtime/relay.ts";
import { copy, isFresh } from "../roster/copy.ts";
import { stateOf, type TenantRecord, tokenIdOf } from "../roster/record.ts";
import { hashOf, TokenTable } from "./token-table.ts";

/** It never changes: an edited tenant is a new object. */
export type Tenant = TenantConfig;

/** Under which tenant and token a client was issued its own credentials. */
export interface Origin {
  /** Absent for a tenant from the file. */
  generation?: number;
  tokenId?: string;
}

const NO_KEYS = tenantKeys.parse({});

/** The file's tenants. A name that the file lists is the file's, whatever the roster has under it. */
const fileOf = memoize((config: Config, { env, open }: Relay) => {
  const implied = [
    ...(open || config.auth.anonymous ? [ANONYMOUS_TENANT] : []),
    ...(config.telemeter?.authorize_url ? [config.telemeter.tenant] : []),
    ...config.scrape.flatMap((job) => (job.telemeter ? [] : [job.tenant])),
  ].map((name): Tenant => ({ ...NO_KEYS, name, expect_data_every: 0 }));
  const byName = (tenants: Tenant[]) => new Map(tenants.map((own) => [own.name, withTenantDefaults(config, own)]));
  const listed = byName(config.tenants);
  const byToken = new TokenTable<Tenant>();
  for (const tenant of listed.values()) byToken.add(env, tenant, "token", tenant);
  return { listed, implied: byName(implied), byToken };
});

const addedTenant = memoize(({ settings }: TenantRecord, config: Config, name: string) =>
  withTenantDefaults(config, {
    ...NO_KEYS,
    ...(Object.keys(settings ?? {}).length > 0 && tenantKeys.parse(settings)),
    name,
  }),
);

let census: { version: number; restoredBy?: string; tenants: Tenant[]; listedClusters?: Set<string> } | undefined;

function censusOf(relay: Relay) {
  if (census?.version === copy.version && census.restoredBy === copy.restoredBy) return census;
  const { listed, implied } = fileOf(relay.config, relay);
  const names = new Set([...implied.keys(), ...listed.keys(), ...copy.records.keys()]);
  const { version, restoredBy } = copy;
  census = { version, restoredBy, tenants: [...names].flatMap((name) => tenantNamed(relay, name) ?? []) };
  return census;
}

/** Those of the file and of the API, and those that anonymous senders, admitted clusters and scrape jobs belong to. */
export function allTenants(relay: Relay): readonly Tenant[] {
  return censusOf(relay).tenants;
}

export function tenantNamed(relay: Relay, name: string): Tenant | undefined {
  const { listed, implied } = fileOf(relay.config, relay);
  const record = addedRecord(relay, name);
  return record ? addedTenant(record, relay.config, name) : (listed.get(name) ?? implied.get(name));
}

/** The record of a tenant that was added through the API. */
export function addedRecord(relay: Relay, name: string): TenantRecord | undefined {
  const record = copy.records.get(name);
  return record?.createdAt === undefined || fileOf(relay.config, relay).listed.has(name) ? undefined : record;
}

export function generationOf(name: string): number | undefined {
  return copy.records.get(name)?.createdAt;
}

/** Also notes in `relay.presented` whose token it is, or why it is refused. */
export function tenantOfToken(relay: Relay, token: string): Tenant | undefined {
  const tokenId = tokenIdOf(token);
  const name = tokenId && isFresh() ? copy.owners.get(tokenId) : undefined;
  const tenant = name === undefined ? undefined : tenantNamed(relay, name);
  const stored = tenant && copy.records.get(tenant.name)?.tokens.find(({ id }) => id === tokenId);
  if (stored?.sha256 !== undefined && stored.sha256 === hashOf(token)) {
    const state = stateOf(stored, Date.now());
    stamp("used", stored.id);
    relay.presented = { tenant: name, tokenId, fault: state === "active" ? undefined : state };
    return state === "active" ? tenant : undefined;
  }
  const listed = fileOf(relay.config, relay).byToken.ownerOf(token);
  const mayBeNew = !listed && tokenId !== undefined && !stored;
  relay.presented = listed ? { tenant: listed.name } : { tenant: tenant?.name, fault: "unknown", mayBeNew };
  if (mayBeNew) requireFresh();
  return listed;
}

/** The tenant of a client that holds issued credentials, unless they have been ended with their tenant or token. */
export function tenantOfOrigin(relay: Relay, name: string, { generation, tokenId }: Origin): Tenant | undefined {
  const tenant = tenantNamed(relay, name);
  const isSame = tenant !== undefined && generation === generationOf(name);
  relay.presented = { mayBeNew: !isSame || !isFresh() };
  if (generation !== undefined || tokenId !== undefined) requireFresh();
  if (!isSame) return undefined;
  const isEnded = tokenId !== undefined && copy.records.get(name)?.ended?.includes(tokenId);
  relay.presented = { tenant: name, tokenId, fault: isEnded ? "revoked" : undefined };
  return isEnded ? undefined : tenant;
}

/** 503, since Prometheus drops its samples on a 401. */
function requireFresh(): void {
  if (isFresh()) return;
  throw new RelayError("unavailable", "the relay cannot read its table of tokens (its log says why): send this again");
}

/** The tenant of a sender with no credentials, if the configuration admits one. */
export function anonymousTenant(relay: Relay): Tenant | undefined {
  if (!relay.open && !relay.config.auth.anonymous) return undefined;
  relay.presented = { tenant: ANONYMOUS_TENANT };
  return tenantNamed(relay, ANONYMOUS_TENANT);
}

/** The Telemeter cluster ids that are given to a tenant: the one that its labels force, or its `cluster_ids`. */
export function clusterIdsOf({ telemeter }: Config, { labels, cluster_ids }: Tenant): string[] | undefined {
  const forced = telemeter && Object.hasOwn(labels, telemeter.partition_label) && labels[telemeter.partition_label];
  return forced ? [forced] : cluster_ids;
}

export function isListedCluster(relay: Relay, id: string): boolean {
  const present = censusOf(relay);
  present.listedClusters ??= new Set(present.tenants.flatMap((tenant) => clusterIdsOf(relay.config, tenant) ?? []));
  return present.listedClusters.has(id);
}

export function unauthenticated(message: string): RelayError {
  return new RelayError("unauthenticated", message, {
    headers: { "www-authenticate": 'Bearer realm="telemetry-relay"' },
  });
}

/** For a token that `tenantOfToken` has just refused. */
export function refusedToken({ presented }: Relay): RelayError {
  const fix = "get another with `telemetry-relay tenants token add`";
  if (presented?.fault === "revoked") return unauthenticated(`this token has been revoked: ${fix}`);
  if (presented?.fault === "expired") return unauthenticated(`this token has expired: ${fix}`);
  return unauthenticated(
    `this token belongs to no tenant: compare it with \`tenants\` in the relay's configuration, or ${fix}`,
  );
}
