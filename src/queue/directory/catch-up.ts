import type { Failure } from "../../storage/outbox-state.ts";
import { NEVER } from "../clock.ts";
import type { OutboxReport } from "../protocol.ts";
import { Probes } from "./probes.ts";

/** How far one tenant's samples may get ahead of another's. Prometheus refuses those an hour behind its newest. */
const WINDOW_MS = 15 * 60_000;
/** How long an outbox must go on failing, while others succeed, for the fault to be taken as its own. */
const GRACE_MS = { retry: 10_000, other: 2000 };
/** How far ahead a single send may go at no cost to the others. */
const HARMLESS_MS = 45 * 60_000;
/** The time that an outbox is given to show that it gains on the clock. */
const TRIAL_MS = 2 * 60_000;
/** Nobody waits for an outbox that the upstream has limited, or sent away, for this long. */
const LIMITED_MS = 60_000;

type Waiting = OutboxReport & Required<Pick<OutboxReport, "head">>;

interface Standing {
  /** Its first failure to follow somebody else's success. */
  struckAt?: number;
  trial?: { since: number; headMs: number };
  /** `failing` ends with its next success, and `slow` when it is empty. */
  excused?: "failing" | "slow";
}

export interface Ranking {
  /** In the order in which they should have turns. */
  admitted: { outbox: string; horizonMs: number }[];
  /** Failing outboxes that others are waiting for. */
  toHurry: string[];
}

/** After an outage, keeps tenants abreast in the time of their samples, without letting one in trouble stop the rest. */
export class CatchUp {
  readonly #standings = new Map<string, Standing>();
  readonly #probes = new Probes();
  /** The newest sample that the upstream has taken. */
  #frontierMs = 0;

  note(report: OutboxReport, previous?: OutboxReport): void {
    const { outbox, failure, head } = report;
    this.#frontierMs = Math.max(this.#frontierMs, report.deliveredUpToMs ?? 0);
    this.#probes.noteSuccess(report.lastDeliveredAt ?? 0);
    if (failure && failure.at > (previous?.failure?.at ?? 0)) this.#probes.noteFailure(failure.at);
    if (!head) return void this.#standings.delete(outbox);
    const standing = this.#standingOf(outbox);
    const earlier = previous?.failure;
    if (failure) standing.trial = undefined;
    if (!failure || failure.since !== earlier?.since) {
      standing.struckAt = undefined;
      if (standing.excused === "failing") standing.excused = undefined;
    } else if (failure.at > earlier.at && this.#probes.lastSuccessAt > earlier.at) {
      standing.struckAt ??= failure.at;
      if (failure.at - standing.struckAt >= graceFor(failure)) standing.excused ??= "failing";
    }
  }

  /** For an outbox that cannot be reached. */
  excuse(outbox: string): void {
    this.#standingOf(outbox).excused ??= "failing";
  }

  /** After a pause, in which nobody could gain on the clock. */
  restartTrials(): void {
    for (const standing of this.#standings.values()) standing.trial = undefined;
  }

  /** Whether the upstream lacks recent samples, so that the order of sending can still save older ones. */
  isBehind(now: number): boolean {
    return this.#frontierMs < now - WINDOW_MS;
  }

  rank(askers: OutboxReport[], everyone: OutboxReport[], now: number): Ranking {
    const rivals = everyone.filter(isWaiting).filter((report) => this.#competes(report, now));
    const oldest = oldestOf(rivals);
    const second = oldestOf(rivals, oldest);
    const horizonOf = ({ outbox }: OutboxReport) =>
      ((outbox === oldest?.outbox ? second : oldest)?.head.newestMs ?? NEVER) + WINDOW_MS;
    const sorted = askers.filter(isWaiting).sort((a, b) => a.head.newestMs - b.head.newestMs);
    const admitted = sorted
      .filter((asker) => asker.head.newestMs <= horizonOf(asker))
      .map((asker) => ({ outbox: asker.outbox, horizonMs: horizonOf(asker) }));
    const ahead = sorted.filter((asker) => asker.head.newestMs > horizonOf(asker));
    const [blocked] = ahead;
    if (!blocked || !oldest) return { admitted, toHurry: [] };

    const blockers = rivals.filter(({ head }) => head.newestMs + WINDOW_MS < blocked.head.newestMs);
    this.#putOnTrial(oldest, now);
    const failures = blockers.flatMap(({ failure }) => failure ?? []);
    if (failures.length === blockers.length) {
      const isLeap = this.#isLeap(blocked, oldest);
      // Nobody could follow them yet, so they may as well keep their backoff.
      if (isLeap && this.#probes.isResting(now)) return { admitted, toHurry: [] };
      const probe = isLeap ? leastLatelyFailed(ahead, blocked) : blocked;
      if (this.#probes.take(failures, isLeap, now))
        admitted.push({ outbox: probe.outbox, horizonMs: probe.head.newestMs });
    }
    const asking = new Set(askers.map(({ outbox }) => outbox));
    const asleep = blockers.filter(({ outbox }) => !asking.has(outbox));
    asleep.sort((a, b) => (a.failure?.at ?? 0) - (b.failure?.at ?? 0));
    return { admitted, toHurry: asleep.map(({ outbox }) => outbox) };
  }

  #competes({ outbox, failure, lastError }: OutboxReport, now: number): boolean {
    const limited = lastError?.status === 429 && now - lastError.at < LIMITED_MS;
    return !limited && (failure?.retryAfterMs ?? 0) <= LIMITED_MS && !this.#standings.get(outbox)?.excused;
  }

  /** Whether the upstream, having taken the asker's next samples, would refuse some that it takes now. */
  #isLeap(asker: Waiting, oldest: Waiting): boolean {
    const limitMs = oldest.head.newestMs + HARMLESS_MS;
    return asker.head.newestMs > limitMs && this.#frontierMs <= limitMs;
  }

  #putOnTrial({ outbox, head, failure }: Waiting, now: number): void {
    const standing = this.#standingOf(outbox);
    const { trial } = standing;
    if (failure || (trial && now - trial.since < TRIAL_MS)) return;
    if (trial && head.newestMs - trial.headMs <= now - trial.since) standing.excused = "slow";
    standing.trial = { since: now, headMs: head.newestMs };
  }

  #standingOf(outbox: string): Standing {
    const standing = this.#standings.get(outbox) ?? {};
    this.#standings.set(outbox, standing);
    return standing;
  }
}

function graceFor({ kind }: Failure): number {
  return kind === "retry" ? GRACE_MS.retry : GRACE_MS.other;
}

/** Leaps are rare, and must not all go to an outbox that has a fault of its own. */
function leastLatelyFailed(reports: Waiting[], first: Waiting): Waiting {
  return reports.reduce((a, b) => ((b.failure?.at ?? 0) < (a.failure?.at ?? 0) ? b : a), first);
}

function isWaiting(report: OutboxReport): report is Waiting {
  return report.head !== undefined;
}

/** One pass and not a sort, since this runs for each visit, over as many as 10,000. */
function oldestOf(reports: Waiting[], except?: Waiting): Waiting | undefined {
  let oldest: Waiting | undefined;
  for (const report of reports) {
    if (report !== except && report.head.newestMs < (oldest?.head.newestMs ?? NEVER)) oldest = report;
  }
  return oldest;
}
