import type { Turn } from "../protocol.ts";

interface Lease extends Turn {
  expiresAt: number;
  /** False while it is only kept for an outbox that has been prompted to come for it. */
  taken: boolean;
}

const KEPT_FOR_MS = 5000;

/** Who is sending, and who waits to, first come first. After a restart of the directory, outboxes ask again. */
export class Turns {
  readonly #asking = new Map<string, number>();
  readonly #leases = new Map<string, Lease>();

  get askers(): string[] {
    return [...this.#asking.keys()];
  }

  get holders(): string[] {
    return [...this.#leases.keys()];
  }

  /** Ends the outbox's turn, and with `slots` above 0 puts it in line, unless a turn is being kept for it. */
  ask(outbox: string, slots: number): void {
    if (slots > 0 && this.#leases.get(outbox)?.taken === false) return;
    this.#leases.delete(outbox);
    if (slots > 0) this.#asking.set(outbox, slots);
    else this.#asking.delete(outbox);
  }

  freeSlots(maxConcurrency: number, now: number): number {
    let free = maxConcurrency;
    for (const [outbox, { slots, expiresAt }] of this.#leases) {
      if (expiresAt < now) this.#leases.delete(outbox);
      else free -= slots;
    }
    return free;
  }

  /** Returns how many of the `free` slots that took. */
  offer(outbox: string, free: number, horizonMs: number, now: number): number {
    const slots = Math.min(free, this.#asking.get(outbox) ?? 1);
    this.#asking.delete(outbox);
    this.#leases.set(outbox, { slots, horizonMs, expiresAt: now + KEPT_FOR_MS, taken: false });
    return slots;
  }

  take(outbox: string, expiresAt: number): Turn | undefined {
    const lease = this.#leases.get(outbox);
    if (!lease) return undefined;
    this.#leases.set(outbox, { ...lease, expiresAt, taken: true });
    return { slots: lease.slots, horizonMs: lease.horizonMs };
  }
}
