import { addressOf } from "../../queue/address.ts";
import type { Destination } from "../../queue/destination.ts";
import type { OutboxReport } from "../../queue/protocol.ts";
import { isFull } from "../../queue/room.ts";

/** Longer than the gap between a Telemeter client's uploads, so that a lasting fault does not come and go. */
export const RECENT_MS = 10 * 60_000;
/** One or two may be bad requests. */
const REFUSALS_IN_A_ROW = 3;

/** An outbox that is left from other settings is offered nothing new, however much it holds. */
export function isTurningAway(report: OutboxReport, destination: Destination): boolean {
  const { destination: name, partitions } = addressOf(report.outbox);
  const isOffered = destination.mode === "staged" && destination.name === name && destination.partitions === partitions;
  return isOffered && isFull(report, destination);
}

/** Whether the upstream takes nothing of what the outbox sends. */
export function isRefused({ refusedWhole, failure }: OutboxReport, now: number): boolean {
  if (!refusedWhole || failure) return false;
  return refusedWhole.count >= REFUSALS_IN_A_ROW && now - refusedWhole.at < RECENT_MS;
}

export function isLosingDeadLetters({ trimmedAt }: OutboxReport, now: number): boolean {
  return trimmedAt !== undefined && now - trimmedAt < RECENT_MS;
}
