import type { Payload } from "../../model/payload.ts";
import type { Refusal, Setback, Slice, Split } from "../../storage/outbox/state.ts";
import { settle } from "./round.ts";
import { Search, splitBy } from "./search.ts";
import type { Loaded, Sent, SliceSender } from "./slice-sender.ts";
import { sidesOf } from "./slices.ts";
import { isSuspect } from "./suspects.ts";

/** What follows a backend's refusal of a whole slice: a search for the cause, and dead letters of what is found. */
export class Refusals {
  constructor(private readonly sender: SliceSender) {}

  /**
   * A backend that has a repeated send already refuses it as out of order, and both its halves too. If a half gets another
   * answer, that half is returned with it.
   */
  async checkRepeat(loaded: Loaded, sent: Sent): Promise<[Loaded, Sent] | undefined> {
    const keys = this.sender.keysOf(sent.payload);
    const split = splitBy("name", keys) ?? splitBy("series", keys);
    const halves = split ? sidesOf(loaded.slice, split) : [];
    for (const [index, slice] of halves.entries()) {
      const half = { ...loaded, slice };
      const outcome = (await this.sender.send(half)) as Sent;
      if (outcome.verdict === "refused" && outcome.outOfOrder) continue;
      // The halves share no series, so either may go first.
      this.sender.replace(loaded.shard, [halves[1 - index] as Slice, slice]);
      return [half, outcome];
    }
    return this.sender.settle(loaded, { ...sent, verdict: "partial" }, []);
  }

  /** Divides a refused slice to find the cause, if `search` and that may help, and else sets it aside. */
  refuse(loaded: Loaded, sent: Sent, search: boolean): undefined {
    const { shard: index, slice, entries, parts } = loaded;
    const { status, reason, verdict } = sent;
    const { store } = this.sender.context;
    Object.assign(this.sender.queue.state, {
      lastError: { at: store.clock.now(), status, reason },
      failure: undefined,
    });
    const split = search && (verdict === "too_large" ? "halves" : this.#nextSplit(loaded, sent));
    if (split && entries.length > 1) return this.sender.divideEntries(loaded);
    if (split && (split !== "halves" || this.sender.slices.canHalve(slice, index, parts))) {
      return this.sender.replace(index, sidesOf(slice, split));
    }
    const shard = this.sender.shard(index);
    this.sender.replace(index, []);
    shard.refused = { status, reason, ...shard.refused, slices: [...(shard.refused?.slices ?? []), slice] };
  }

  #nextSplit({ shard, slice, entries }: Loaded, { payload }: Sent): Split | undefined {
    const keys = this.sender.keysOf(payload);
    const [split] = slice.path.at(-1) ?? ["halves"];
    const areSuspects = isSuspect(slice) && split !== "halves" && "keys" in split;
    const divisions = areSuspects
      ? this.sender.lessons.suspects.noteRefused(keys, entries.length, this.sender.context.store.clock.now())
      : undefined;
    // With nothing else taken, the suspects may be all that the tenant sends, and only some of them bad this time.
    const least = this.sender.hasSucceeded ? 0 : 1;
    if (entries.length > 1) return divisions === 0 && least === 0 ? undefined : "halves";
    if (this.sender.searches[shard]?.entry !== slice.from) this.sender.searches[shard] = new Search(slice.from);
    const search = this.sender.searches[shard] as Search;
    if (divisions !== undefined) search.allowFruitless(Math.max(least, divisions));
    return search.next(keys, isSuspect(slice));
  }

  /** Makes one dead letter of each entry that has refused slices. An operator's is `forced` past the bound. */
  async deadLetter(index: number, forced = false): Promise<Setback | undefined> {
    const { store, deadLetters } = this.sender.context;
    const shard = this.sender.shard(index);
    if (!shard.refused) return undefined;
    const { slices, ...refusal } = shard.refused;
    const letters = await this.sender.slices.byEntry(slices, index);
    const payloads = letters.map(({ payload }) => payload);
    if (!forced && !deadLetters.hasRoomFor(payloads)) return { kind: "dead_letters_full", ...refusal };
    const placement = await store.payloads.place(payloads, true);
    store.commit(() => {
      const state = store.change(this.sender.queue);
      [shard.refused, state.failure] = [undefined, undefined];
      for (const { entry, whole, payload } of letters) {
        const count = (state.refusedWhole?.count ?? 0) + 1;
        if (payload.units === whole.units && !forced) state.refusedWhole = { count, at: store.clock.now() };
        settle(store, this.sender.queue, this.sender.round, payload.units);
        deadLetters.add(this.sender.queue, entry, refusal, { payload, placement });
      }
    });
    const searched = letters.find(({ entry }) => entry.id === this.sender.searches[index]?.entry);
    if (searched) this.#remember(searched.whole, searched.pieces, refusal);
  }

  /** Remembers a metric that was refused whole by its name, and else the series. A piece with several names says nothing. */
  #remember(whole: Payload, pieces: Payload[], { status }: Refusal): void {
    const found = pieces.map((piece) => this.sender.keysOf(piece)).filter((keys) => !splitBy("name", keys));
    const series = new Set(found.flat().map((keys) => keys.series));
    const spared = new Set(this.sender.keysOf(whole).flatMap((keys) => (series.has(keys.series) ? [] : keys.name)));
    const keys = new Set(found.flat().map(({ name, series }) => (spared.has(name) ? series : name)));
    this.sender.lessons.suspects.add([...keys], status >= 500, this.sender.context.store.clock.now());
  }
}
