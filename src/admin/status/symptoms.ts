import type { OutboxReport } from "../../delivery/protocol.ts";

/** Longer than the gap between a Telemeter client's uploads, so that a lasting fault does not come and go. */
export const RECENT_MS = 10 * 60_000;
/** One or two may be bad requests. */
const REFUSALS_IN_A_ROW = 3;

/** Whether the upstream takes nothing of what the outbox sends. */
export function isRefused({ refusedWhole, failure }: OutboxReport, now: number): boolean {
  if (!refusedWhole || failure) return false;
  return refusedWhole.count >= REFUSALS_IN_A_ROW && now - refusedWhole.at < RECENT_MS;
}

export function isLosingDeadLetters({ trimmedAt }: OutboxReport, now: number): boolean {
  return trimmedAt !== undefined && now - trimmedAt < RECENT_MS;
}
