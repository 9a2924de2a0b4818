/** An issuer would not give the relay a credential, and only the operator can mend that. */
export class IssuerRefused extends Error {}

const WAIT_FOR_OTHER_MS = 5000;
/** The part of its lifetime for which a credential is used. */
const USED_FOR = 0.9;

/** An isolate's copy of a credential that expires, renewed shortly before it does. */
export class ShortLived<Value> {
  #held: { value: Value; renewAt: number } | undefined;
  /** While one request gets a credential, the others wait for it until then. */
  #fetchingUntil = 0;

  async get(obtain: () => Promise<{ value: Value; lifetimeMs: number }>): Promise<Value> {
    // Polled, because the runtime ends a request that waits on nothing but another request's promise.
    while (!this.#current() && Date.now() < this.#fetchingUntil) await scheduler.wait(10);
    const cached = this.#current();
    if (cached) return cached;

    this.#fetchingUntil = Date.now() + WAIT_FOR_OTHER_MS;
    try {
      const { value, lifetimeMs } = await obtain();
      this.#held = { value, renewAt: Date.now() + lifetimeMs * USED_FOR };
      return value;
    } finally {
      this.#fetchingUntil = 0;
    }
  }

  /** False if none was held, so that asking again would not help. */
  forget(): boolean {
    const wasHeld = this.#held !== undefined || this.#fetchingUntil > 0;
    this.#held = undefined;
    return wasHeld;
  }

  #current(): Value | undefined {
    return this.#held && Date.now() < this.#held.renewAt ? this.#held.value : undefined;
  }
}
