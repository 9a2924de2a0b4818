import type { Layout } from "../model/backends.ts";
import type { Filtered, Payload, SeriesKeys } from "../model/payload.ts";
import type { Refusal } from "../storage/outbox/state.ts";
import type { Destination } from "./destination.ts";

export type Verdict =
  | "delivered"
  /** The backend kept the good samples and refused the rest. */
  | "partial"
  /** It kept nothing, and objects to some of the data. */
  | "refused"
  | "too_large"
  /** The configuration says not to try this again. */
  | "give_up"
  /** A passing failure. */
  | "retry"
  /** The credential, the account or the route is wrong, and the data is not to blame. */
  | "hold";

/** What came of one send. */
export interface Outcome extends Refusal {
  verdict: Verdict;
  elapsedMs: number;
  /** How long the backend asked to be left alone; 0 if it did not. */
  retryAfterMs: number;
  /** Of a partial write, if the backend says how many. */
  refusedUnits?: number;
  /** The refusal is the one that a backend gives to samples that it already has. */
  outOfOrder?: boolean;
}

export interface SendOptions {
  /** A sender waits for the answer, so there is one retry and no backoff. */
  proxied?: boolean;
  /** The payload is known to be bad, so a refusal needs no other explanation. */
  suspect?: boolean;
  /** Of a destination that has backends: the one whose series these are. */
  backend?: Destination;
  /** Call it as each request leaves, with the size of its body. */
  onRequest?(bytes: number): void;
}

/** For payloads whose series are independent of each other. A key is the same number in every release. */
export interface SeriesDivider<Sent extends Payload = Payload> {
  /** A series is always in the same part. */
  shard(payload: Sent, shards: number): (Sent | undefined)[];
  /** A part for each backend. Of two backends, a series prefers the same one in every layout with the same `by`. */
  route(payload: Sent, layout: Layout): (Sent | undefined)[];
  keysOf(payload: Sent): SeriesKeys[];
  /** The series that pass the test, and all else. */
  partition(payload: Sent, test: (keys: SeriesKeys) => boolean): [Sent | undefined, Sent | undefined];
}

/**
 * All that a queue knows of a protocol. A payload must divide in the same way every time, because a queue stores how far
 * it has got and not the pieces. The pieces' units add up to the whole's.
 */
export interface Exporter<Sent extends Payload = Payload> {
  /** Joins two or more payloads of one format, keeping their order. */
  merge(payloads: Sent[]): Sent;
  /** Two payloads to be sent in this order, or nothing if this one cannot be divided. */
  halve(payload: Sent): [Sent, Sent] | undefined;
  /** Without it, sends go one at a time. */
  series?: SeriesDivider<Sent>;
  /** Removes what must no longer be sent, and adds it to `filtered`. `older`: it was accepted under other settings, perhaps. */
  filter?(payload: Sent, filtered: Filtered, older: boolean): Sent | undefined;
  send(payload: Sent, options: SendOptions): Promise<Outcome>;
}

export function mergeAll(exporter: Exporter, payloads: Payload[]): Payload {
  const [only] = payloads;
  return only && payloads.length === 1 ? only : exporter.merge(payloads);
}

/** The name under which the samples that a backend says it refused are counted as filtered. */
export const REFUSED_BY_BACKEND = "refused_by_backend";
