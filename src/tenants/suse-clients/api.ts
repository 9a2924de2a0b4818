import type { SuseClient } from "../../api/suse-admin.ts";
import type { SuseConfig } from "../../config/schema.ts";
import { RelayError } from "../../model/error.ts";
import { callObject, type Remote } from "../../runtime/call-object.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { Origin } from "../auth/tenants.ts";
import type { Admission, Candidate, ClientFilter, Scope } from "./client-store.ts";
import type { Refusal, Renewal } from "./upstream-token.ts";

export interface RegistryApi {
  register(scope: Scope, candidate: Candidate): Admission;
  enrol(scope: Scope, candidates: Candidate[]): Admission;
  authenticate(id: string, proof: string): (SuseClient & { origin: Origin }) | undefined;
  list(filter: ClientFilter): SuseClient[];
  setRevoked(id: string, revoked: boolean): number;
  remove(id: string): number;
  removeTestClients(prefix: string, limit: number): number;
  endedTokens(): string[];
  skipIds(count: number): void;
  upstreamCredentials(refusal: Refusal | undefined): Promise<Renewal>;
}

export function askRegistry<Result>(
  relay: Relay,
  call: (registry: Remote<RegistryApi>) => Promise<Result>,
): Promise<Result> {
  return callObject<RegistryApi, Result>(relay.env, "REGISTRY", "registry", call);
}

export function suseConfigOf({ config }: Relay): SuseConfig {
  if (config.suse) return config.suse;
  throw new RelayError(
    "unavailable",
    "SUSE reports would have nowhere to go: add a `suse` section to the configuration",
  );
}
