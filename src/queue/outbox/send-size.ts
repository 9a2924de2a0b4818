import { NEVER } from "../clock.ts";
import type { Destination } from "../destination.ts";

const GROW_EVERY_MS = 5000;

/** A backend refuses a request that is over its burst size with 429, every time. Sends shrink until they pass. */
export class SendSize {
  #units = NEVER;
  #changedAt = 0;

  limit(send: Destination["send"]): Destination["send"] {
    return this.#units < send.units ? { ...send, units: this.#units } : send;
  }

  shrink(refusedUnits: number, now: number): void {
    [this.#units, this.#changedAt] = [Math.max(1, Math.ceil(refusedUnits / 2)), now];
  }

  /** The limit may have been a rate, or may have been raised. */
  grow(now: number): void {
    if (now - this.#changedAt >= GROW_EVERY_MS) [this.#units, this.#changedAt] = [2 * this.#units, now];
  }
}
