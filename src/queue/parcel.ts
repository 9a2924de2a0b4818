import type { Filtered, Payload } from "../model/payload.ts";

/** A payload on its way into an outbox, where it becomes one entry. */
export interface Staged extends Payload {
  /** What makes a repeat recognisable, such as a client and its bundle's id. The default is a digest of the bytes. */
  key?: string;
  /** A short text by which an operator finds the entry while it waits. */
  summary?: string;
}

/** What one request brings for one destination. */
export interface Parcel {
  tenant: string;
  payloads: Staged[];
  /** Payloads of different groups, such as the replicas of an HA pair, are never merged. */
  group?: string;
  /** What rules and limits removed from the request on its way to this destination. */
  filtered?: Filtered;
}
