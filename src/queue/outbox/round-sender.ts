import type { Filtered, Payload, SeriesKeys } from "../../model/payload.ts";
import type { Entry } from "../../storage/outbox/rows.ts";
import {
  addFiltered,
  type Refusal,
  type Round,
  type Setback,
  type Shard,
  type Slice,
  type Split,
} from "../../storage/outbox/state.ts";
import { sleep } from "../clock.ts";
import { type Exporter, type Outcome, REFUSED_BY_BACKEND } from "../exporter.ts";
import { closeRound, type RoundContext, settle } from "./round.ts";
import { Search, splitBy } from "./search.ts";
import { SendSize } from "./send-size.ts";
import { cutAfter, isUnfit, Slices, sidesOf } from "./slices.ts";
import type { Queue } from "./store.ts";
import { isSuspect, Suspects } from "./suspects.ts";

/** A slice of one shard, with the entries that have a part in it. */
interface Loaded {
  shard: number;
  slice: Slice;
  entries: Entry[];
  parts: Payload[];
}

/** What came of sending a slice. With no `payload`, all of it was filtered and nothing was sent. */
interface Sent extends Outcome {
  payload?: Payload;
  filtered: Filtered;
}

const MOST_REFUSED_SLICES = 64;
/** Entries divided among shards between two looks at what the network has brought. */
const DIVIDED_AT_ONCE = 4;
/** How far one answer moves the recent latency, and how far a slower one raises the quickest. */
const LATENCY_WEIGHT = 0.25;
const QUICKEST_WEIGHT = 0.05;

/** What is learnt from a backend's refusals outlasts a round. Most queues never need it. */
const lessons = new WeakMap<Queue, { suspects: Suspects; size: SendSize }>();

/** Sends a queue's round. Each shard has one request in flight, and nothing is recorded until the backend has answered. */
export class RoundSender {
  readonly #round: Round;
  readonly #exporter: Exporter;
  readonly #slices: Slices;
  readonly #searches: Search[] = [];
  /** By shard, the entry in which a 5xx has been shown to be the data's fault. */
  readonly #blamed: number[] = [];
  #success: "none" | "new" | "taken" = "none";
  /** A slice has been divided or settled since the round was last stored. */
  #hasMoved = false;
  #requests = 0;
  #started = false;
  #finished = false;

  constructor(
    private readonly context: RoundContext,
    private readonly queue: Queue,
    entries: Entry[],
  ) {
    this.#round = queue.state.round as Round;
    this.#exporter = context.exporterFor(queue.tenant);
    this.#slices = new Slices(context.store, queue, this.#round, entries, this.#exporter);
  }

  /** The shards that have something left. An empty round has one, whose step closes it. */
  get unfinished(): number[] {
    if (this.queue.state.round !== this.#round) return [];
    const shards = this.#round.shards.flatMap(({ pending, refused }, index) =>
      pending.length > 0 || refused ? index : [],
    );
    return shards.length > 0 ? shards : [0];
  }

  /** Whether the backend has taken something since this was last asked. */
  takeSuccess(): boolean {
    if (this.#success !== "new") return false;
    this.#success = "taken";
    return true;
  }

  /** Call it once nothing is in flight. */
  finish(): void {
    this.#finished = true;
    this.#round.sending = undefined;
    this.context.store.change(this.queue);
  }

  /** Sends a shard's next slice, or makes its dead letter. */
  async step(index: number): Promise<Setback | undefined> {
    const { store, log, destination } = this.context;
    if (!this.#started && this.#round.shards.length > 1) void this.#divideAhead();
    this.#started = true;
    const requests = this.#requests;
    const setback = await this.#advance(index);
    // Without this a backlog that needs no request, such as one that is all too old, would never let other work run.
    if (requests === this.#requests) await sleep(store.clock, 0);
    store.change(this.queue);
    if (
      this.queue.state.round === this.#round &&
      this.#round.shards.every((one) => !one.refused && one.pending.length === 0)
    ) {
      for (const reason of Object.values(this.#round.damage)) {
        log("payload_damaged", { destination: destination.name, tenant: this.queue.tenant, reason });
      }
      closeRound(store, this.queue, this.#round, this.#slices.entries);
    }
    return setback;
  }

  /** Makes dead letters of all that is left of the first entry that has something left. Returns their units. */
  async setAsideFirst(refusal: Refusal): Promise<number> {
    const { shards, unsettled } = this.#round;
    const from = Math.min(...shards.flatMap(({ pending }) => pending.map((slice) => slice.from)));
    const first = this.#slices.entries.find(({ id }) => id >= from)?.id ?? this.#round.end;
    for (const [index, shard] of shards.entries()) {
      await this.#deadLetter(index, true);
      const all = shard.pending.flatMap((slice) => (slice.from <= first ? cutAfter(slice, first) : slice));
      const slices = all.filter(({ to }) => to === first).map((slice) => ({ ...slice, from: first }));
      shard.pending = all.filter(({ to }) => to > first);
      shard.refused = slices.length > 0 ? { ...refusal, slices: slices.reverse() } : undefined;
      await this.#deadLetter(index, true);
    }
    if (shards.every(({ pending }) => pending.length === 0)) await this.step(0);
    return unsettled - this.#round.unsettled;
  }

  get #lessons() {
    const known = lessons.get(this.queue) ?? { suspects: new Suspects(), size: new SendSize() };
    lessons.set(this.queue, known);
    return known;
  }

  #shard(index: number): Shard {
    return this.#round.shards[index] as Shard;
  }

  #replace(index: number, slices: Slice[]): undefined {
    this.#shard(index).pending.splice(-1, 1, ...slices);
    this.#hasMoved ||= slices.length !== 1;
  }

  /** Divides the next slice until it is one request, and sends that. */
  async #advance(index: number): Promise<Setback | undefined> {
    const { store, destination } = this.context;
    const learnt = lessons.get(this.queue);
    const limit = learnt?.size.limit(destination.send) ?? destination.send;
    for (;;) {
      const { pending, refused } = this.#shard(index);
      const slice = pending.at(-1);
      if (refused && (slice?.from !== refused.slices[0]?.from || refused.slices.length >= MOST_REFUSED_SLICES)) {
        return this.#deadLetter(index);
      }
      if (!slice) return undefined;
      const { last, entries, parts } = await this.#slices.gather(slice, index, limit);
      const only = entries.length === 1 ? entries[0]?.id : undefined;
      const narrowed = { ...slice, from: entries[0]?.id ?? slice.from, to: only ?? last };
      this.#replace(index, last < slice.to ? [{ ...slice, from: last + 1 }, narrowed] : [narrowed]);
      const loaded = { shard: index, slice: narrowed, entries, parts };
      const apart = parts.length > 0 && learnt?.suspects.separate(narrowed, store.clock.now());
      if (apart) this.#replace(index, apart);
      else {
        const sent = await this.#send(loaded, limit.units);
        if (sent === "halve") this.#replace(index, sidesOf(narrowed, "halves"));
        else if (sent) return this.#follow(loaded, sent);
        else this.#replace(index, []);
      }
    }
  }

  /** Nothing if the slice is empty. */
  async #send({ shard, slice, entries, parts }: Loaded, mostUnits?: number): Promise<Sent | "halve" | undefined> {
    const { store, openedAt } = this.context;
    const nothing = { status: 0, reason: "", elapsedMs: 0, retryAfterMs: 0, filtered: {} };
    try {
      const whole = this.#slices.payloadOf(slice, shard, parts);
      if (!whole) return undefined;
      if (whole.units > (mostUnits ?? whole.units) && this.#slices.canHalve(slice, shard, parts)) return "halve";
      const filtered: Filtered = {};
      const older = (entries[0]?.at ?? 0) < openedAt;
      const payload = this.#exporter.filter ? this.#exporter.filter(whole, filtered, older) : whole;
      if (!payload) return { ...nothing, verdict: "delivered", filtered };
      // After a crash, only what is in flight is repeated.
      if (this.#hasMoved || store.broken) store.commit(() => store.change(this.queue));
      this.#hasMoved = false;
      this.#requests++;
      return { ...(await this.#exporter.send(payload, { suspect: isSuspect(slice) })), payload, filtered };
    } catch (error) {
      if (!isUnfit(error)) throw error;
      return { ...nothing, verdict: error.code === "too_large" ? "too_large" : "refused", reason: error.message };
    }
  }

  /** Acts on what came of the shard's next slice. */
  async #follow(loaded: Loaded, sent: Sent): Promise<Setback | undefined> {
    const { verdict, status, reason, retryAfterMs, elapsedMs } = sent;
    // What a backend refuses of a repeated send it may have stored the first time, so its count says nothing.
    if (sent.outOfOrder && this.#round.repeat) sent.refusedUnits = undefined;
    if (verdict === "delivered" || verdict === "partial") return this.#settle(loaded, sent, []);
    if (verdict === "give_up") return this.#refuse(loaded, sent, false);
    if (verdict === "refused" && sent.outOfOrder && this.#round.repeat) return this.#checkRepeat(loaded, sent);
    if (verdict === "refused" || verdict === "too_large") return this.#refuse(loaded, sent, true);
    if (status >= 500 && this.#isBlamed(loaded)) return this.#refuse(loaded, sent, true);

    const { failure } = this.queue.state;
    const { setAsideAfterMs, timeoutMs } = this.context.destination;
    const { clock } = this.context.store;
    const timedOut = status === 0 && elapsedMs >= timeoutMs;
    if (timedOut) this.#round.repeat = true;
    if ((status === 429 || status === 529) && failure?.status === status) {
      this.#lessons.size.shrink(sent.payload?.units ?? 0, clock.now());
    } else if (loaded.entries.length > 1) {
      // One of the requests that were merged may be the cause. It must stand alone to be skipped or set aside.
      if (failure && (status === 500 || (status > 500 && setAsideAfterMs > 0))) this.#divideEntries(loaded);
    } else if (
      status >= 500 &&
      setAsideAfterMs > 0 &&
      clock.now() - (failure?.erringSince ?? clock.now()) >= setAsideAfterMs
    ) {
      if (await this.#blame(loaded)) return undefined;
    }
    return { kind: verdict, status, reason, retryAfterMs, timedOut };
  }

  /** Counts a slice that the backend took all or a part of, and puts `next` in its place. */
  async #settle(loaded: Loaded, sent: Sent, next: Slice[]): Promise<undefined> {
    const { store, deadLetters, latency } = this.context;
    const { payload, filtered, elapsedMs, verdict, status, reason } = sent;
    const kept = verdict === "partial" && payload && (await deadLetters.preparePartial(payload));
    const state = store.change(this.queue);
    const units = payload?.units ?? 0;
    const refused = sent.refusedUnits ?? 0;
    this.#replace(loaded.shard, next);
    this.#hasMoved = true;
    settle(store, this.queue, this.#round, units + addFiltered(state.filtered, filtered));
    if (!payload) return;
    const now = store.clock.now();
    state.delivered += units - addFiltered(state.filtered, { [REFUSED_BY_BACKEND]: refused });
    state.deliveredUpToMs = loaded.entries.reduce(
      (most, { newestMs }) => Math.max(most, newestMs),
      state.deliveredUpToMs ?? 0,
    );
    state.latencyMs = Math.round((state.latencyMs ?? elapsedMs) * (1 - LATENCY_WEIGHT) + elapsedMs * LATENCY_WEIGHT);
    const { quickestMs = elapsedMs } = latency;
    latency.quickestMs = Math.min(elapsedMs, Math.ceil(quickestMs + (elapsedMs - quickestMs) * QUICKEST_WEIGHT));
    [state.failure, state.refusedWhole, state.lastDeliveredAt] = [undefined, undefined, now];
    this.#success = "new";
    this.#searches[loaded.shard]?.noteSuccess();
    lessons.get(this.queue)?.size.grow(now);
    if (isSuspect(loaded.slice)) this.#lessons.suspects.noteTaken(this.#keysOf(payload));
    if (verdict !== "partial") return;
    if (sent.refusedUnits === undefined) state.unconfirmed += units;
    state.lastError = state.partlyRefused = { at: now, status, reason };
    if (kept) deadLetters.addPartial(this.queue, loaded.entries[0] as Entry, sent, kept);
  }

  /** Divides a refused slice to find the cause, if `search` and that may help, and else sets it aside. */
  #refuse(loaded: Loaded, sent: Sent, search: boolean): undefined {
    const { shard: index, slice, entries, parts } = loaded;
    const { status, reason, verdict } = sent;
    const { store } = this.context;
    Object.assign(this.queue.state, { lastError: { at: store.clock.now(), status, reason }, failure: undefined });
    const split = search && (verdict === "too_large" ? "halves" : this.#nextSplit(loaded, sent));
    if (split && entries.length > 1) return this.#divideEntries(loaded);
    if (split && (split !== "halves" || this.#slices.canHalve(slice, index, parts))) {
      return this.#replace(index, sidesOf(slice, split));
    }
    const shard = this.#shard(index);
    this.#replace(index, []);
    shard.refused = { status, reason, ...shard.refused, slices: [...(shard.refused?.slices ?? []), slice] };
  }

  #divideEntries({ shard, slice, entries }: Loaded): undefined {
    this.#replace(shard, cutAfter(slice, (entries[Math.ceil(entries.length / 2) - 1] as Entry).id));
  }

  #nextSplit({ shard, slice, entries }: Loaded, { payload }: Sent): Split | undefined {
    const keys = this.#keysOf(payload);
    const [split] = slice.path.at(-1) ?? ["halves"];
    const areSuspects = isSuspect(slice) && split !== "halves" && "keys" in split;
    const divisions = areSuspects
      ? this.#lessons.suspects.noteRefused(keys, entries.length, this.context.store.clock.now())
      : undefined;
    // With nothing else taken, the suspects may be all that the tenant sends, and only some of them bad this time.
    const least = this.#success === "none" ? 1 : 0;
    if (entries.length > 1) return divisions === 0 && least === 0 ? undefined : "halves";
    if (this.#searches[shard]?.entry !== slice.from) this.#searches[shard] = new Search(slice.from);
    const search = this.#searches[shard] as Search;
    if (divisions !== undefined) search.allowFruitless(Math.max(least, divisions));
    return search.next(keys, isSuspect(slice));
  }

  #keysOf(payload: Payload | undefined): SeriesKeys[] {
    try {
      return (payload && this.#exporter.series?.keysOf(payload)) ?? [];
    } catch (error) {
      if (isUnfit(error)) return [];
      throw error;
    }
  }

  /** A backend that has a repeated send already refuses it as out of order, and both its halves too. */
  async #checkRepeat(loaded: Loaded, sent: Sent): Promise<Setback | undefined> {
    const keys = this.#keysOf(sent.payload);
    const split = splitBy("name", keys) ?? splitBy("series", keys);
    const halves = split ? sidesOf(loaded.slice, split) : [];
    for (const [index, slice] of halves.entries()) {
      const half = { ...loaded, slice };
      const outcome = (await this.#send(half)) as Sent;
      if (outcome.verdict === "refused" && outcome.outOfOrder) continue;
      // The halves share no series, so either may go first.
      this.#replace(loaded.shard, [halves[1 - index] as Slice, slice]);
      return this.#follow(half, outcome);
    }
    return this.#settle(loaded, { ...sent, verdict: "partial" }, []);
  }

  /** Whether the backend takes other data: another queue's since the last attempt, or else a part of this entry. */
  async #blame(loaded: Loaded): Promise<boolean> {
    const { at = 0, count = 0, ownSince } = this.queue.state.failure ?? {};
    if (ownSince === undefined || this.context.health.lastSuccessAt <= at) {
      const keys = this.#keysOf(this.#slices.payloadOf(loaded.slice, loaded.shard, loaded.parts));
      const by = splitBy("name", keys) ? "name" : "series";
      const distinct = [...new Set(keys.map((each) => each[by]))];
      if (distinct.length < 2) return false;
      // Another part at each attempt, since any may be the bad one.
      const [rest, slice] = sidesOf(loaded.slice, { keys: [distinct[count % distinct.length] as number] });
      const outcome = (await this.#send({ ...loaded, slice })) as Sent;
      if (outcome.verdict !== "delivered" || !outcome.payload) return false;
      await this.#settle({ ...loaded, slice }, outcome, [rest]);
    }
    this.#blamed[loaded.shard] = loaded.slice.from;
    return true;
  }

  #isBlamed({ shard, slice }: Loaded): boolean {
    const isKnown = isSuspect(slice) && this.#lessons.suspects.erring && this.#success !== "none";
    return isKnown || (this.#blamed[shard] === slice.from && slice.to === slice.from);
  }

  /** Makes one dead letter of each entry that has refused slices. An operator's is `forced` past the bound. */
  async #deadLetter(index: number, forced = false): Promise<Setback | undefined> {
    const { store, deadLetters } = this.context;
    const shard = this.#shard(index);
    if (!shard.refused) return undefined;
    const { slices, ...refusal } = shard.refused;
    const letters = await this.#slices.byEntry(slices, index);
    const payloads = letters.map(({ payload }) => payload);
    if (!forced && !deadLetters.hasRoomFor(payloads)) return { kind: "dead_letters_full", ...refusal };
    const placement = await store.payloads.place(payloads, true);
    store.commit(() => {
      const state = store.change(this.queue);
      [shard.refused, state.failure] = [undefined, undefined];
      for (const { entry, whole, payload } of letters) {
        const count = (state.refusedWhole?.count ?? 0) + 1;
        if (payload.units === whole.units && !forced) state.refusedWhole = { count, at: store.clock.now() };
        settle(store, this.queue, this.#round, payload.units);
        deadLetters.add(this.queue, entry, refusal, { payload, placement });
      }
    });
    const searched = letters.find(({ entry }) => entry.id === this.#searches[index]?.entry);
    if (searched) this.#remember(searched.whole, searched.pieces, refusal);
  }

  /** Remembers a metric that was refused whole by its name, and else the series. A piece with several names says nothing. */
  #remember(whole: Payload, pieces: Payload[], { status }: Refusal): void {
    const found = pieces.map((piece) => this.#keysOf(piece)).filter((keys) => !splitBy("name", keys));
    const series = new Set(found.flat().map((keys) => keys.series));
    const spared = new Set(this.#keysOf(whole).flatMap((keys) => (series.has(keys.series) ? [] : keys.name)));
    const keys = new Set(found.flat().map(({ name, series }) => (spared.has(name) ? series : name)));
    this.#lessons.suspects.add([...keys], status >= 500, this.context.store.clock.now());
  }

  /** Divides the round's later entries while its first sends wait for their answers. */
  async #divideAhead(): Promise<void> {
    const from = Math.min(...this.#round.shards.map(({ pending }) => pending.at(-1)?.from ?? this.#round.end));
    for (const [index, entry] of this.#slices.entries.filter(({ id }) => id >= from).entries()) {
      if (this.#finished || this.queue.state.failure) return;
      await this.#slices.prepare(entry);
      if (index % DIVIDED_AT_ONCE === 0) await sleep(this.context.store.clock, 0);
    }
  }
}
