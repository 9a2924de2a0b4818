import type { FamilyMetadata } from "../../model/series.ts";
import { callObject, type Remote } from "../../runtime/call-object.ts";
import type { Relay } from "../../runtime/relay.ts";

export interface RateRequest {
  perSecond: number;
  /** What the isolate admitted beyond its last lease. */
  owed: number;
  /** How long ago that was. The rate that went unused since then has paid towards it. */
  owedForMs: number;
  wanted: number;
}

export interface SeriesAdmission {
  /** 1 for each fingerprint asked about that may flow. */
  admitted: Uint8Array;
  /** How many series are active. */
  count: number;
  /** At the limit: every active series, so that the isolate can refuse all others without asking. */
  active?: Uint32Array;
}

export interface Replica {
  cluster: string;
  replica: string;
}

export interface Catalog {
  /** The same for all tenants that have the same metadata. */
  digest: string;
  /** Left out if the caller has them. */
  families?: FamilyMetadata[];
}

/** What all isolates must agree on about a tenant. Each keeps its answers for a while, and so asks seldom. */
export interface TenantStateApi {
  /** How long until the tenant is back within its rate; 0 grants the lease. */
  lease(tenant: string, request: RateRequest): number;
  /** `lease` and a reading of `catalog`, in one call. */
  leaseWithCatalog(tenant: string, request: RateRequest, known?: string): Promise<[waitMs: number, catalog: Catalog]>;
  /** With `dry`, this and `elect` change nothing. */
  admit(tenant: string, fingerprints: Uint32Array, limit: number, dry: boolean): Promise<SeriesAdmission>;
  /** For each replica that has just sent, the one that its cluster keeps, if any. */
  elect(tenant: string, senders: Replica[], failoverMs: number, dry: boolean): Promise<(string | undefined)[]>;
  /** Stores `changed`, and gives the tenant's catalog. `known` is the digest of the caller's copy. */
  catalog(tenant: string, changed: FamilyMetadata[], known?: string): Promise<Catalog>;
}

/** One of 16, by the top bits of a hash. Another number or hash would strand what is stored. No tenant's name has a slash. */
export function sharedObjectOf(tenant: string): string {
  let hash = 0;
  for (let at = 0; at < tenant.length; at++) hash = Math.imul(hash ^ (hash >>> 15) ^ tenant.charCodeAt(at), 0x9e3779b1);
  return `state/${hash >>> 28}`;
}

export function askTenantState<Result>(
  { env }: Relay,
  tenant: string,
  call: (state: Remote<TenantStateApi>) => Promise<Result>,
): Promise<Result> {
  return callObject<TenantStateApi, Result>(env, "TENANT", sharedObjectOf(tenant), call);
}
