import type { FamilyMetadata } from "../../model/series.ts";
import { callObject, type Remote } from "../../runtime/call-object.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { Tenant } from "../auth/tenants.ts";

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
  count: number;
  /** At the limit: every active series, so that the isolate can refuse all others without asking. */
  active?: Uint32Array;
}

export interface Replica {
  cluster: string;
  replica: string;
}

export interface CatalogUpdate {
  revision: number;
  families: FamilyMetadata[];
}

/** What all isolates must agree on about one tenant. Each keeps its answers for a while, and so asks seldom. */
export interface TenantStateApi {
  /** How long until the tenant is back within its rate; 0 grants the lease. */
  leaseRate(request: RateRequest): number;
  admitSeries(fingerprints: Uint32Array, limit: number): SeriesAdmission;
  /** Changes nothing. */
  inspectSeries(fingerprints: Uint32Array, limit: number): SeriesAdmission;
  /** For each replica that has just sent, the one that its cluster keeps. */
  electReplicas(senders: Replica[], failoverMs: number): (string | undefined)[];
  /** Changes nothing. */
  keptReplicas(senders: Replica[], failoverMs: number): (string | undefined)[];
  /** Stores `families`, and gives all that has changed since `revision`. */
  syncMetadata(families: FamilyMetadata[], revision: number): CatalogUpdate;
}

export function askTenantState<Result>(
  { env }: Relay,
  tenant: Tenant,
  call: (state: Remote<TenantStateApi>) => Promise<Result>,
): Promise<Result> {
  return callObject<TenantStateApi, Result>(env, "TENANT", tenant.name, call);
}
