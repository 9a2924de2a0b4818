import type { Entry } from "../../storage/outbox/rows.ts";
import type { Refusal, Round, Setback, Slice } from "../../storage/outbox/state.ts";
import { sleep } from "../clock.ts";
import { Refusals } from "./refusals.ts";
import { closeRound, type RoundContext } from "./round.ts";
import { splitBy } from "./search.ts";
import { Setbacks } from "./setbacks.ts";
import { type Loaded, type Sent, SliceSender } from "./slice-sender.ts";
import { backendOf, cutAfter, isUnfit, type Slices, sidesOf } from "./slices.ts";
import type { Queue } from "./store.ts";

const MOST_REFUSED_SLICES = 64;
/** Entries divided among shards between two looks at what the network has brought. */
const DIVIDED_AT_ONCE = 4;
/** With a pause of 0, workerd would finish dividing before it wrote the first sends to their sockets. */
const DIVIDING_PAUSE_MS = 1;

/** Sends a queue's round. Each shard has one request in flight, and nothing is recorded until the backend has answered. */
export class RoundSender {
  readonly #round: Round;
  readonly #slices: Slices;
  readonly #sender: SliceSender;
  readonly #refusals: Refusals;
  readonly #setbacks: Setbacks;
  #started = false;
  #finished = false;

  constructor(
    private readonly context: RoundContext,
    private readonly queue: Queue,
    entries: Entry[],
  ) {
    this.#sender = new SliceSender(context, queue, entries);
    this.#round = this.#sender.round;
    this.#slices = this.#sender.slices;
    this.#refusals = new Refusals(this.#sender);
    this.#setbacks = new Setbacks(this.#sender);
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
    return this.#sender.takeSuccess();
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
    const requests = this.#sender.requests;
    const setback = await this.#advance(index);
    // Without this a backlog that needs no request, such as one that is all too old, would never let other work run.
    if (requests === this.#sender.requests) await sleep(store.clock, 0);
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
      await this.#refusals.deadLetter(index, true);
      const all = shard.pending.flatMap((slice) => (slice.from <= first ? cutAfter(slice, first) : slice));
      const slices = all.filter(({ to }) => to === first).map((slice) => ({ ...slice, from: first }));
      shard.pending = all.filter(({ to }) => to > first);
      shard.refused = slices.length > 0 ? { ...refusal, slices: slices.reverse() } : undefined;
      await this.#refusals.deadLetter(index, true);
    }
    if (shards.every(({ pending }) => pending.length === 0)) await this.step(0);
    return unsettled - this.#round.unsettled;
  }

  /** Divides the next slice until it is one request, and sends that. */
  async #advance(index: number): Promise<Setback | undefined> {
    const { store, destination } = this.context;
    const learnt = this.#sender.learnt;
    const limit = learnt?.size.limit(destination.send) ?? destination.send;
    for (;;) {
      const { pending, refused } = this.#sender.shard(index);
      const slice = pending.at(-1);
      if (refused && (slice?.from !== refused.slices[0]?.from || refused.slices.length >= MOST_REFUSED_SLICES)) {
        return this.#refusals.deadLetter(index);
      }
      if (!slice) return undefined;
      const { last, entries, parts } = await this.#slices.gather(slice, index, limit);
      const only = entries.length === 1 ? entries[0]?.id : undefined;
      const narrowed = { ...slice, from: entries[0]?.id ?? slice.from, to: only ?? last };
      this.#sender.replace(index, last < slice.to ? [{ ...slice, from: last + 1 }, narrowed] : [narrowed]);
      const loaded = { shard: index, slice: narrowed, entries, parts };
      const apart =
        parts.length > 0 &&
        (this.#byBackend(narrowed) ??
          learnt?.suspects.separate(narrowed, store.clock.now()) ??
          this.#toFitRate(loaded));
      if (apart) this.#sender.replace(index, apart);
      else {
        const sent = await this.#sender.send(loaded, limit.units);
        if (sent === "halve") this.#sender.replace(index, sidesOf(narrowed, "halves"));
        else if (sent) return this.#follow(loaded, sent);
        else this.#sender.replace(index, []);
      }
    }
  }

  /** What was staged before its destination had these backends goes to each in a request of its own. */
  #byBackend(slice: Slice): Slice[] | undefined {
    const { backends, layout } = this.context.destination;
    if (!backends || !layout || backendOf(slice, layout) !== undefined) return undefined;
    return backends.map((_, side) => ({ ...slice, path: [...slice.path, [{ layout }, side]] }));
  }

  /** Divides what would take over a second. By series if it can, so that each one's samples stay together and compress. */
  #toFitRate({ slice, shard, entries, parts }: Loaded): Slice[] | undefined {
    const { pacer } = this.context;
    if (!pacer?.isTooLarge(parts.reduce((sum, { bytes }) => sum + bytes.length, 0))) return undefined;
    try {
      const payload = this.#slices.payloadOf(slice, shard, parts);
      if (!payload || !pacer.isTooLarge(payload.bytes.length)) return undefined;
      const split = splitBy("series", this.#sender.keysOf(payload));
      if (split) return sidesOf(slice, split);
    } catch (error) {
      if (isUnfit(error)) return undefined;
      throw error;
    }
    if (entries.length > 1) return cutAfter(slice, (entries[(entries.length >> 1) - 1] as Entry).id);
    return this.#slices.canHalve(slice, shard, parts) ? sidesOf(slice, "halves") : undefined;
  }

  /** Acts on what came of the shard's next slice. */
  async #follow(loaded: Loaded, sent: Sent): Promise<Setback | undefined> {
    const { verdict, status } = sent;
    // What a backend refuses of a repeated send it may have stored the first time, so its count says nothing.
    if (sent.outOfOrder && this.#round.repeat) sent.refusedUnits = undefined;
    if (verdict === "delivered" || verdict === "partial") return this.#sender.settle(loaded, sent, []);
    if (verdict === "give_up") return this.#refusals.refuse(loaded, sent, false);
    if (verdict === "refused" && sent.outOfOrder && this.#round.repeat) {
      const half = await this.#refusals.checkRepeat(loaded, sent);
      return half && this.#follow(...half);
    }
    if (verdict === "refused" || verdict === "too_large") return this.#refusals.refuse(loaded, sent, true);
    if (status >= 500 && this.#setbacks.isBlamed(loaded)) return this.#refusals.refuse(loaded, sent, true);
    return this.#setbacks.follow(loaded, sent, verdict);
  }

  /** Divides the round's later entries while its first sends wait for their answers. */
  async #divideAhead(): Promise<void> {
    const from = Math.min(...this.#round.shards.map(({ pending }) => pending.at(-1)?.from ?? this.#round.end));
    for (const [index, entry] of this.#slices.entries.filter(({ id }) => id >= from).entries()) {
      if (this.#finished || this.queue.state.failure) return;
      await this.#slices.prepare(entry);
      if (index % DIVIDED_AT_ONCE === 0) await sleep(this.context.store.clock, DIVIDING_PAUSE_MS);
    }
  }
}
