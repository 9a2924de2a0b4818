/**
 * A fleet's requests come one at a time, and each finds the processor's caches cold and pays for a sync of its own. Held
 * for a moment and then handled together, they cost much less. A sender that waits for each answer before it sends again
 * would only be slowed, so gathering stops when nothing more comes during the wait.
 */
const WINDOW_MS = 50;
const LATE_MS = 20;
/** Fewer requests a second than this would wait alone, and a window with more keeps the caches warm by itself. */
const WORTH = { perSecond: 40, most: 12 };
const WASTED_WINDOWS = 4;
const COUNT_MS = 500;
const REST_MS = 5000;

export class Gatherer {
  #isOn = false;
  /** When the present window ends. While it is off, windows are longer, and only count. */
  #endsAt = 0;
  #arrivals = 0;
  #hadLateArrival = false;
  #wasted = 0;
  #restedAt = 0;

  /** How long a request that arrives now should wait for others. */
  waitMs(now: number): number {
    if (now >= this.#endsAt || now < this.#endsAt - COUNT_MS) this.#begin(now);
    this.#arrivals++;
    this.#hadLateArrival ||= this.#endsAt - now <= LATE_MS;
    return this.#isOn ? this.#endsAt - now : 0;
  }

  #begin(now: number): void {
    if (this.#isOn) {
      this.#wasted = this.#hadLateArrival && this.#arrivals <= WORTH.most ? 0 : this.#wasted + 1;
      this.#isOn = this.#wasted < WASTED_WINDOWS;
      this.#restedAt = now + REST_MS;
    } else {
      const perSecond = (1000 * this.#arrivals) / (Math.abs(now - this.#endsAt) + COUNT_MS);
      const isWorthIt = perSecond >= WORTH.perSecond && (perSecond * WINDOW_MS) / 1000 <= WORTH.most;
      this.#isOn = isWorthIt && (now >= this.#restedAt || now < this.#restedAt - REST_MS);
      this.#wasted = 0;
    }
    [this.#endsAt, this.#arrivals, this.#hadLateArrival] = [now + (this.#isOn ? WINDOW_MS : COUNT_MS), 0, false];
  }
}
