import type { Filtered, Payload, SeriesKeys } from "../../model/payload.ts";
import type { Entry } from "../../storage/outbox/rows.ts";
import { addFiltered, type Round, type Shard, type Slice } from "../../storage/outbox/state.ts";
import { type Exporter, type Outcome, REFUSED_BY_BACKEND, type SendOptions } from "../exporter.ts";
import { type RoundContext, settle } from "./round.ts";
import type { Search } from "./search.ts";
import { SendSize } from "./send-size.ts";
import { backendOf, cutAfter, isUnfit, Slices } from "./slices.ts";
import type { Queue } from "./store.ts";
import { isSuspect, Suspects } from "./suspects.ts";

/** A slice of one shard, with the entries that have a part in it. */
export interface Loaded {
  shard: number;
  slice: Slice;
  entries: Entry[];
  parts: Payload[];
}

/** What came of sending a slice. With no `payload`, all of it was filtered and nothing was sent. */
export interface Sent extends Outcome {
  payload?: Payload;
  filtered: Filtered;
}

/** How far one answer moves the recent latency, and how far a slower one raises the quickest. */
const LATENCY_WEIGHT = 0.25;
const QUICKEST_WEIGHT = 0.05;

/** What is learnt from a backend's refusals outlasts a round. Most queues never need it. */
const lessons = new WeakMap<Queue, { suspects: Suspects; size: SendSize }>();

/** Sends one slice of a round, counts what the backend took, and changes what a shard has left to send. */
export class SliceSender {
  readonly round: Round;
  readonly slices: Slices;
  /** By shard, the latest search for what the backend refuses. */
  readonly searches: Search[] = [];
  requests = 0;
  readonly #exporter: Exporter;
  #success: "none" | "new" | "taken" = "none";
  /** A slice has been divided or settled since the round was last stored. */
  #hasMoved = false;

  constructor(
    readonly context: RoundContext,
    readonly queue: Queue,
    entries: Entry[],
  ) {
    this.round = queue.state.round as Round;
    this.#exporter = context.exporterFor(queue.tenant);
    this.slices = new Slices(context.store, queue, this.round, entries, this.#exporter);
  }

  get hasSucceeded(): boolean {
    return this.#success !== "none";
  }

  /** As `lessons`, but nothing if the queue has had none. */
  get learnt() {
    return lessons.get(this.queue);
  }

  /** Whether the backend has taken something since this was last asked. */
  takeSuccess(): boolean {
    if (this.#success !== "new") return false;
    this.#success = "taken";
    return true;
  }

  get lessons() {
    const known = lessons.get(this.queue) ?? { suspects: new Suspects(), size: new SendSize() };
    lessons.set(this.queue, known);
    return known;
  }

  shard(index: number): Shard {
    return this.round.shards[index] as Shard;
  }

  replace(index: number, slices: Slice[]): undefined {
    this.shard(index).pending.splice(-1, 1, ...slices);
    this.#hasMoved ||= slices.length !== 1;
  }

  divideEntries({ shard, slice, entries }: Loaded): undefined {
    this.replace(shard, cutAfter(slice, (entries[Math.ceil(entries.length / 2) - 1] as Entry).id));
  }

  /** Nothing if the slice is empty. */
  async send({ shard, slice, entries, parts }: Loaded, mostUnits?: number): Promise<Sent | "halve" | undefined> {
    const { store, openedAt } = this.context;
    const nothing = { status: 0, reason: "", elapsedMs: 0, retryAfterMs: 0, filtered: {} };
    try {
      const whole = this.slices.payloadOf(slice, shard, parts);
      if (!whole) return undefined;
      if (whole.units > (mostUnits ?? whole.units) && this.slices.canHalve(slice, shard, parts)) return "halve";
      const filtered: Filtered = {};
      const older = (entries[0]?.at ?? 0) < openedAt;
      const payload = this.#exporter.filter ? this.#exporter.filter(whole, filtered, older) : whole;
      if (!payload) return { ...nothing, verdict: "delivered", filtered };
      // After a crash, only what is in flight is repeated.
      if (this.#hasMoved || store.broken) store.commit(() => store.change(this.queue));
      this.#hasMoved = false;
      this.requests++;
      return { ...(await this.#exporter.send(payload, this.#optionsFor(slice, payload))), payload, filtered };
    } catch (error) {
      if (!isUnfit(error)) throw error;
      return { ...nothing, verdict: error.code === "too_large" ? "too_large" : "refused", reason: error.message };
    }
  }

  #optionsFor(slice: Slice, { bytes }: Payload): SendOptions {
    const { destination, pacer } = this.context;
    const { backends, layout, share } = destination;
    return {
      suspect: isSuspect(slice),
      backend: share ? destination : backends?.[backendOf(slice, layout) as number],
      onRequest: pacer && ((sent) => pacer.charge(this.queue, sent, bytes.length)),
    };
  }

  /** Counts a slice that the backend took all or a part of, and puts `next` in its place. */
  async settle(loaded: Loaded, sent: Sent, next: Slice[]): Promise<undefined> {
    const { store, deadLetters, latency } = this.context;
    const { payload, filtered, elapsedMs, verdict, status, reason } = sent;
    const kept = verdict === "partial" && payload && (await deadLetters.preparePartial(payload));
    const state = store.change(this.queue);
    const units = payload?.units ?? 0;
    const refused = sent.refusedUnits ?? 0;
    this.replace(loaded.shard, next);
    this.#hasMoved = true;
    settle(store, this.queue, this.round, units + addFiltered(state.filtered, filtered));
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
    this.searches[loaded.shard]?.noteSuccess();
    lessons.get(this.queue)?.size.grow(now);
    if (isSuspect(loaded.slice)) this.lessons.suspects.noteTaken(this.keysOf(payload));
    if (verdict !== "partial") return;
    if (sent.refusedUnits === undefined) state.unconfirmed += units;
    state.lastError = state.partlyRefused = { at: now, status, reason };
    if (kept) deadLetters.addPartial(this.queue, loaded.entries[0] as Entry, sent, kept);
  }

  keysOf(payload: Payload | undefined): SeriesKeys[] {
    try {
      return (payload && this.#exporter.series?.keysOf(payload)) ?? [];
    } catch (error) {
      if (isUnfit(error)) return [];
      throw error;
    }
  }
}
