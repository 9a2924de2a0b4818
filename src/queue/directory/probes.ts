import type { Failure } from "../../storage/outbox-state.ts";

/** A failure this recent suggests that the upstream has not simply come back. */
const FRESH_MS = 2000;
/** A working upstream seldom fails this often, and for this long, with no success between. */
const BEFORE_LEAP = { failures: 3, ms: 8000 };
const LONGEST_REST_MS = 10 * 60_000;

/**
 * Only another's success can show that failures are an outbox's own, so now and then a probe, one send, may go ahead of
 * those that fail. A leap is a probe so far ahead that, if the upstream has just come back, it costs them their backlog.
 * Nothing can rule that out, least of all a timeout, so the longer an outage has lasted the rarer leaps are.
 */
export class Probes {
  #lastSuccessAt = 0;
  /** The failures since then. */
  #run: { count: number; since: number } | undefined;
  /** The time of the failure that the last probe followed. */
  #probedAt = 0;
  #restUntil = 0;

  get lastSuccessAt(): number {
    return this.#lastSuccessAt;
  }

  noteSuccess(at: number): void {
    if (at <= this.#lastSuccessAt) return;
    this.#lastSuccessAt = at;
    this.#run = undefined;
    this.#restUntil = 0;
  }

  noteFailure(at: number): void {
    if (at < this.#lastSuccessAt) return;
    this.#run ??= { count: 0, since: at };
    this.#run.count++;
  }

  isResting(now: number): boolean {
    return now < this.#restUntil;
  }

  /** Says whether a probe may go now, ahead of the outboxes with these failures. Ask for no leap while resting. */
  take(failures: Failure[], isLeap: boolean, now: number): boolean {
    const failedAt = failures.reduce((latest, { at }) => Math.max(latest, at), 0);
    if (now - failedAt > FRESH_MS || failedAt <= this.#probedAt) return false;
    if (isLeap) {
      const run = this.#run;
      if (!run || run.count < BEFORE_LEAP.failures || failedAt - run.since < BEFORE_LEAP.ms) return false;
      const since = failures.reduce((earliest, { since }) => Math.min(earliest, since), now);
      this.#restUntil = now + Math.min(LONGEST_REST_MS, now - Math.max(since, this.#lastSuccessAt));
    }
    this.#probedAt = failedAt;
    return true;
  }
}
