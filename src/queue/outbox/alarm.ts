import { type Clock, NEVER } from "../clock.ts";

/** An alarm this late has been lost, as one is after six failures. */
const LOST_AFTER_MS = 60_000;

/** An object's alarm. Setting it is a billed write, so it is only ever brought forward. */
export class Alarm {
  readonly #set: (at: number) => void;
  readonly #clock: Clock;
  #at = NEVER;

  constructor(set: (at: number) => void, clock: Clock) {
    this.#set = set;
    this.#clock = clock;
  }

  ringBy(time: number): void {
    const now = this.#clock.now();
    const at = Math.max(time, now);
    if (at === NEVER || (this.#at <= at && this.#at > now - LOST_AFTER_MS)) return;
    this.#set(at);
    this.#at = at;
  }

  noteRung(): void {
    this.#at = NEVER;
  }
}
