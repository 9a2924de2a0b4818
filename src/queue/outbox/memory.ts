import { MiB } from "../../model/limits.ts";

/** Stored bytes that an isolate's outboxes may have read at once. Merging them for a send holds as much again. */
const BUDGET_BYTES = 12 * MiB;

interface Claim {
  destination: string;
  bytes: number;
  /** An object that is reset never runs its `finally` blocks. */
  expiresAt: number;
}

/** The isolate's memory for draining. Each destination has its own share, so one that hangs cannot take another's. */
export class DrainMemory {
  readonly #claims = new Map<string, Claim>();
  readonly #share: number;

  constructor(destinations: number) {
    this.#share = BUDGET_BYTES / Math.max(1, destinations);
  }

  /** What one outbox may plan to read: half of what is free. Above 0 it may always read one entry, however large. */
  allowance(destination: string, now: number): number {
    let free = this.#share;
    for (const [outbox, claim] of this.#claims) {
      if (claim.expiresAt < now) this.#claims.delete(outbox);
      else if (claim.destination === destination) free -= claim.bytes;
    }
    return free / 2;
  }

  claim(outbox: string, claim: Claim): void {
    this.#claims.set(outbox, claim);
  }

  release(outbox: string): void {
    this.#claims.delete(outbox);
  }
}
