/** Fills at a steady rate up to its capacity. It may go into debt, so that no single amount is too large to pass. */
export class TokenBucket {
  #level: number;
  #filledAt = 0;

  constructor(
    readonly perSecond: number,
    readonly capacity: number,
  ) {
    this.#level = capacity;
  }

  /** Milliseconds until the bucket is out of debt; 0 if it is. */
  waitMs(now: number): number {
    this.#fill(now);
    return this.#level > 0 ? 0 : 1 + (-this.#level * 1000) / this.perSecond;
  }

  /** What was used `ageMs` ago is taken as of then, or as of the bucket's last use if that is later. */
  take(amount: number, now: number, ageMs = 0): void {
    this.#fill(Math.min(now, Math.max(now - ageMs, this.#filledAt)));
    this.#level -= amount;
  }

  #fill(now: number): void {
    this.#level = Math.min(this.capacity, this.#level + (Math.max(0, now - this.#filledAt) * this.perSecond) / 1000);
    this.#filledAt = now;
  }
}
