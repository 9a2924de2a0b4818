import type { Destination } from "../../queue/destination.ts";
import type { QueueReport } from "../../queue/messages.ts";
import { isFull } from "../../queue/outbox/room.ts";

/** Longer than the gap between a Telemeter client's uploads, so that a lasting fault does not come and go. */
export const RECENT_MS = 10 * 60_000;
/** One or two may be bad requests. */
const REFUSALS_IN_A_ROW = 3;

/** A queue that is left from other settings is offered nothing new, however much it holds. */
export function isTurningAway(report: QueueReport, destination: Destination): boolean {
  return destination.mode === "staged" && !report.closed && isFull(report, destination);
}

/** Whether the backend takes nothing of what the queue sends. */
export function isRefused({ refusedWhole, failure }: QueueReport, now: number): boolean {
  if (!refusedWhole || failure) return false;
  return refusedWhole.count >= REFUSALS_IN_A_ROW && isRecent(refusedWhole.at, now);
}

export function isRecent(at: number | undefined, now: number): boolean {
  return at !== undefined && now - at < RECENT_MS;
}
