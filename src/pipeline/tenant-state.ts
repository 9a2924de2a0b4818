import type { FamilyMetadata } from "../model/series.ts";
import { callObject, type Remote } from "../runtime/call-object.ts";
import type { Relay } from "../runtime/relay.ts";
import type { Tenant } from "../tenants/auth/tenants.ts";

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
  inspectSeries(fingerprints: Uint32Array): { active: number; known: boolean[] };
  /** For each replica that has just sent, whether it is the one that its cluster keeps. */
  electReplicas(senders: Replica[], failoverMs: number): boolean[];
  /** Changes nothing. */
  keptReplica(cluster: string, failoverMs: number): string | undefined;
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

/**
 * A batch cannot live across an `await`. So a stage that has to ask an object returns the question; the pipeline
 * awaits it and reads the batch again, and by then the stage has its answer.
 */
export type Question = () => Promise<void>;
