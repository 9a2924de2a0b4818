import type { QueueState } from "../../storage/outbox/state.ts";
import type { Destination } from "../destination.ts";

/** The last tenth of a shared bound is kept for those that have less than an equal share of it. */
const OPEN_TO_ALL = 0.9;

/** An empty queue takes anything, or a request above the bound could never be sent. */
export function hasRoom({ waiting }: Pick<QueueState, "waiting">, destination: Destination, bytes: number): boolean {
  return waiting.count === 0 || waiting.bytes + bytes <= destination.maxBytes / destination.partitions;
}

/** Whether the request that was last turned away still would be. */
export function isFull(state: Pick<QueueState, "waiting" | "full">, destination: Destination): boolean {
  return state.full !== undefined && !hasRoom(state, destination, state.full.bytes);
}

export interface SharedBound {
  maxBytes: number;
  usedBytes: number;
  sharers: number;
}

/** From whom a shared bound refuses `bytes`, when they come for a queue that already holds `ownBytes`. */
export function refusedFrom(bound: SharedBound, ownBytes: number, bytes: number): "everyone" | "largest" | undefined {
  const { maxBytes, usedBytes, sharers } = bound;
  if (usedBytes === 0 || usedBytes + bytes <= OPEN_TO_ALL * maxBytes) return undefined;
  if (usedBytes + bytes > maxBytes) return "everyone";
  return ownBytes > 0 && ownBytes + bytes > maxBytes / sharers ? "largest" : undefined;
}
