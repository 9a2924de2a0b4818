import type { Setback } from "../../storage/outbox/state.ts";
import { splitBy } from "./search.ts";
import type { Loaded, Sent, SliceSender } from "./slice-sender.ts";
import { sidesOf } from "./slices.ts";
import { isSuspect } from "./suspects.ts";

/** What follows a failure: smaller sends after a 429, and after a 5xx a look at whether the data is at fault. */
export class Setbacks {
  /** By shard, the entry in which a 5xx has been shown to be the data's fault. */
  readonly #blamed: number[] = [];

  constructor(private readonly sender: SliceSender) {}

  /** Nothing if the slice can go on at once. */
  async follow(loaded: Loaded, sent: Sent, kind: Setback["kind"]): Promise<Setback | undefined> {
    const { status, reason, retryAfterMs, elapsedMs } = sent;
    const { failure } = this.sender.queue.state;
    const { setAsideAfterMs, timeoutMs } = this.sender.context.destination;
    const { clock } = this.sender.context.store;
    const timedOut = status === 0 && elapsedMs >= timeoutMs;
    if (timedOut) this.sender.round.repeat = true;
    if ((status === 429 || status === 529) && failure?.status === status) {
      this.sender.lessons.size.shrink(sent.payload?.units ?? 0, clock.now());
    } else if (loaded.entries.length > 1) {
      // One of the requests that were merged may be the cause. It must stand alone to be skipped or set aside.
      if (failure && (status === 500 || (status > 500 && setAsideAfterMs > 0))) this.sender.divideEntries(loaded);
    } else if (
      status >= 500 &&
      setAsideAfterMs > 0 &&
      clock.now() - (failure?.erringSince ?? clock.now()) >= setAsideAfterMs
    ) {
      if (await this.#blame(loaded)) return undefined;
    }
    return { kind, status, reason, retryAfterMs, timedOut };
  }

  isBlamed({ shard, slice }: Loaded): boolean {
    const isKnown = isSuspect(slice) && this.sender.lessons.suspects.erring && this.sender.hasSucceeded;
    return isKnown || (this.#blamed[shard] === slice.from && slice.to === slice.from);
  }

  /** Whether the backend takes other data: another queue's since the last attempt, or else a part of this entry. */
  async #blame(loaded: Loaded): Promise<boolean> {
    const { at = 0, count = 0, ownSince } = this.sender.queue.state.failure ?? {};
    if (ownSince === undefined || this.sender.context.health.lastSuccessAt <= at) {
      const keys = this.sender.keysOf(this.sender.slices.payloadOf(loaded.slice, loaded.shard, loaded.parts));
      const by = splitBy("name", keys) ? "name" : "series";
      const distinct = [...new Set(keys.map((each) => each[by]))];
      if (distinct.length < 2) return false;
      // Another part at each attempt, since any may be the bad one.
      const [rest, slice] = sidesOf(loaded.slice, { keys: [distinct[count % distinct.length] as number] });
      const outcome = (await this.sender.send({ ...loaded, slice })) as Sent;
      if (outcome.verdict !== "delivered" || !outcome.payload) return false;
      await this.sender.settle({ ...loaded, slice }, outcome, [rest]);
    }
    this.#blamed[loaded.shard] = loaded.slice.from;
    return true;
  }
}
