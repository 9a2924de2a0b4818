import type { Credentials } from "../../codec/suse/registration.ts";

export interface UpstreamCredentials extends Credentials {
  /** The relay's UUID, for `reportClientId`. */
  clientId: string;
}

/** A token that the upstream answered with 401, and whether it said that it does not know the relay. */
export interface Refusal {
  token: string;
  forgotten: boolean;
}

export type Renewal =
  { credentials: UpstreamCredentials } | { failure: { status: number; retryAfter: string | null; reason: string } };
