import { MiB } from "../../model/limits.ts";
import { addressOf } from "../address.ts";

/** Stored bytes that an isolate's outboxes may have read at once. Merging them for a send holds as much again. */
const BUDGET_BYTES = 12 * MiB;
/** An object that is reset says nothing, so a claim lasts only while it is renewed. */
const CLAIM_MS = 30_000;

/** The isolate's memory for draining. Each destination has its own share, so one that hangs cannot take another's. */
export class DrainMemory {
  readonly #claims = new Map<string, { destination: string; bytes: number; at: number }>();
  readonly #share: number;

  constructor(destinations: number) {
    this.#share = BUDGET_BYTES / Math.max(1, destinations);
  }

  /** Says what an outbox has read, and returns what is then free for its destination. */
  claim(outbox: string, bytes: number, now: number): number {
    const { destination } = addressOf(outbox);
    if (bytes > 0) this.#claims.set(outbox, { destination, bytes, at: now });
    else this.#claims.delete(outbox);
    let free = this.#share;
    for (const claim of this.#claims.values()) {
      if (claim.destination === destination && now - claim.at < CLAIM_MS) free -= claim.bytes;
    }
    return free;
  }
}
