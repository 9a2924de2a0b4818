import type { Payload, PayloadFormat } from "../model/payload.ts";

/** What an upstream said to one request. */
export interface Answer {
  /** 0 when there was no answer: a timeout or a network error. */
  status: number;
  headers: Headers;
  /** The upstream's own words, or the network's, with secrets removed. */
  reason: string;
  /** The format that went on the wire, when it is not the payload's own. */
  sentAs?: PayloadFormat;
  /** The request carried a credential that `Attempt.renew` would replace. */
  renewable?: boolean;
}

export interface Attempt {
  /** The upstream does not understand remote write 2.0 at present: send 1.0. */
  fallBack: boolean;
  /** The last attempt's credential was refused: get a new one first. */
  renew: boolean;
}

/**
 * What differs between protocols. `shard` and `halve` must give the same pieces for the same payload every time,
 * because an outbox stores how far it has got and not the pieces. The pieces' units add up to the whole's.
 */
export interface Sender<Sent extends Payload = Payload> {
  /** Joins two or more payloads of one format, keeping their order. */
  merge(payloads: Sent[]): Sent;
  /** Divides a payload so that a series is always in the same part. Without it, sends go one at a time. */
  shard?(payload: Sent, shards: number): (Sent | undefined)[];
  /** Two payloads to be sent in this order, or nothing if this one cannot be divided. */
  halve(payload: Sent): [Sent, Sent] | undefined;
  dropOlderThan?(payload: Sent, cutoffMs: number): { payload: Sent | undefined; dropped: number };
  /** Posts the payload once. Retrying, falling back and renewing are the caller's to decide. */
  send(payload: Sent, attempt: Attempt): Promise<Answer>;
}

export function mergeAll(sender: Sender, payloads: Payload[]): Payload {
  const [only] = payloads;
  return only && payloads.length === 1 ? only : sender.merge(payloads);
}
