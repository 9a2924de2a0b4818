import type { Amount, OutboxState } from "../storage/outbox-state.ts";
import type { Destination } from "./destination.ts";

/** An empty queue takes anything, or a request above the bound could never be sent. */
export function hasRoom(waiting: Amount, { maxBytes, partitions }: Destination, bytes: number): boolean {
  return waiting.count === 0 || waiting.bytes + bytes <= maxBytes / partitions;
}

/** Whether the request that was last turned away still would be. */
export function isFull(
  {
    waiting,
    fullAt,
    turnedAwayBytes = Number.POSITIVE_INFINITY,
  }: Pick<OutboxState, "waiting" | "fullAt" | "turnedAwayBytes">,
  destination: Destination,
): boolean {
  return fullAt !== undefined && !hasRoom(waiting, destination, turnedAwayBytes);
}
