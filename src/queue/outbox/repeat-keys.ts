import { entryOf } from "../../model/entry-of.ts";
import { isDigest } from "../../storage/fingerprint.ts";
import type { RepeatKey } from "../../storage/outbox/journal.ts";
import type { Clock } from "../clock.ts";

/** Of one tenant's partition, the latest. It bounds the memory that a very busy one takes. */
const MOST_KEYS = 100_000;

/** The keys of what was accepted lately, by which a sender's repeat is recognised. */
export class RepeatKeys {
  readonly #byScope = new Map<string, Map<string, number>>();
  #unsaved: RepeatKey[] = [];
  #lastDigestAt = 0;

  constructor(
    stored: RepeatKey[],
    private readonly rememberMs: number,
    private readonly clock: Clock,
  ) {
    for (const [scope, key, at] of stored) this.#put(scope, key, at);
    this.prune();
  }

  has(scope: string, key: string): boolean {
    return (this.#byScope.get(scope)?.get(key) ?? 0) > this.clock.now() - this.rememberMs;
  }

  /** For metrics this holds only in the first minutes after an upgrade from 0.1.0. */
  get hasDigests(): boolean {
    return this.#lastDigestAt > this.clock.now() - this.rememberMs;
  }

  of(scope: string): RepeatKey[] {
    return Array.from(this.#byScope.get(scope) ?? [], ([key, at]) => [scope, key, at]);
  }

  remember(scope: string, key: string, at: number): void {
    this.#put(scope, key, at);
    this.#unsaved.push([scope, key, at]);
  }

  /** For what was discarded: a repeat of it is the only copy, and must be staged. */
  forget(scope: string, key: string | null): void {
    if (key !== null && this.has(scope, key)) this.remember(scope, key, 0);
  }

  takeUnsaved(): RepeatKey[] {
    return this.#unsaved.splice(0);
  }

  /** Returns the time before which nothing is remembered. */
  prune(): number {
    const since = this.clock.now() - this.rememberMs;
    for (const [scope, keys] of this.#byScope) {
      for (const [key, at] of keys) {
        if (at > since && keys.size <= MOST_KEYS) break;
        keys.delete(key);
      }
      if (keys.size === 0) this.#byScope.delete(scope);
    }
    return since;
  }

  /** A scope's keys stay in the order of their times. */
  #put(scope: string, key: string, at: number): void {
    const keys = entryOf(this.#byScope, scope, () => new Map());
    keys.delete(key);
    if (at > 0) keys.set(key, at);
    if (isDigest(key)) this.#lastDigestAt = Math.max(this.#lastDigestAt, at);
  }
}
