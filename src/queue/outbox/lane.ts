import type { Payload } from "../../model/payload.ts";
import type { Cut, Lane, OutboxState, Refusal, Round, Setback } from "../../storage/outbox-state.ts";
import type { Entry } from "../../storage/outbox-store.ts";
import { type Link, type Outcome, post } from "../post.ts";
import { mergeAll } from "../sender.ts";
import { retryAfterMs } from "../verdict.ts";
import { afterHalving, afterRefusal, afterSending, dueForBurial, isWhollyRefused, wholeOf } from "./cut.ts";
import { trimDeadLetters } from "./dead-letters.ts";
import type { Parts } from "./parts.ts";
import { Pieces } from "./pieces.ts";
import type { Plan } from "./plan-round.ts";
import type { Queue } from "./queue.ts";
import { noteLatency } from "./schedule.ts";
import { isUnfit } from "./unfit.ts";

/** What the lanes of a round share. */
export interface RoundContext {
  queue: Queue;
  link: Link;
  plan: Plan;
  parts: Parts;
  otherDeadBytes: number;
}

interface Part {
  entry: Entry;
  payload: Payload;
}

type Change = (draft: OutboxState, round: Round) => void;
type Result = { settle: Change } | { refusal: Refusal; cause: "too_large" | "refused" } | { setback: Setback };

/** Sends one share of a round's series, one request at a time. Nothing is recorded until the upstream has answered. */
export class LaneSender {
  readonly #context: RoundContext;
  readonly #index: number;
  #lane: Lane;
  #pieces: Pieces | undefined;

  constructor(context: RoundContext, index: number, lane: Lane) {
    this.#context = context;
    this.#index = index;
    this.#lane = lane;
  }

  get finished(): boolean {
    return this.#lane.done >= this.#context.plan.round.end;
  }

  /** Makes at most one send. */
  async step(): Promise<Setback | undefined> {
    if (this.#lane.cut) return this.#continueCut(this.#lane.cut);
    const { parts, end } = await this.#gather();
    const [first] = parts;
    if (!first) return this.#commit(this.#past(end));
    if (parts.length === 1) return this.#sendPiece(wholeOf(first.entry.id), first);

    const result = await this.#send(parts);
    if ("setback" in result) return result.setback;
    if ("settle" in result) return this.#commit(this.#past(end), result.settle);
    const middle = parts[Math.ceil(parts.length / 2) - 1] ?? first;
    const stops = [...this.#lane.stops.filter((stop) => stop > end), end, middle.entry.id];
    return this.#commit({ ...this.#lane, stops }, this.#noting(result.refusal));
  }

  /** The next parts that may share a request, and the last entry that they account for. */
  async #gather(): Promise<{ parts: Part[]; end: number }> {
    const { plan, link } = this.#context;
    const stop = this.#lane.stops.at(-1) ?? plan.round.end;
    const room = { ...link.destination.send };
    const parts: Part[] = [];
    for (const entry of plan.entries) {
      if (entry.id <= this.#lane.done) continue;
      if (entry.id > stop) break;
      const payload = await this.#context.parts.of(entry, this.#index);
      if (!payload) continue;
      room.units -= payload.units;
      room.bytes -= payload.bytes.length;
      // Only 2.0 is decoded to be merged, so it takes memory that 1.0 does not.
      room.decodedBytes -= payload.decodedBytes * (payload.format === "remote-write-2" ? 2 : 1);
      const fits = room.units >= 0 && room.bytes >= 0 && room.decodedBytes >= 0;
      const last = parts.at(-1)?.entry;
      if (last && !(fits && last.format === entry.format && last.grouping === entry.grouping)) {
        return { parts, end: last.id };
      }
      parts.push({ entry, payload });
    }
    return { parts, end: stop };
  }

  async #continueCut(cut: Cut): Promise<Setback | undefined> {
    const { plan, parts, link } = this.#context;
    const entry = plan.entries.find(({ id }) => id === cut.entry);
    const whole = entry && (await parts.of(entry, this.#index));
    if (!entry || !whole) return this.#commit(this.#past(cut.entry));
    const refused = dueForBurial(cut);
    if (!refused) return this.#sendPiece(cut, { entry, payload: whole });
    const pieces = refused.pieces.map((path) => this.#piecesOf(whole).at(path));
    return this.#bury(cut, refused, { entry, payload: mergeAll(link.sender, pieces) });
  }

  /** Sends the cut's next piece of `whole`. */
  async #sendPiece(cut: Cut, whole: Part): Promise<Setback | undefined> {
    const pieces = this.#piecesOf(whole.payload);
    const path = cut.pending.at(-1) ?? "";
    const payload = pieces.at(path);
    if (payload.units > this.#context.link.destination.send.units && pieces.canHalve(path)) {
      this.#lane = this.#at(afterHalving(cut));
      return undefined;
    }
    const result = await this.#send([{ entry: whole.entry, payload }]);
    if ("setback" in result) return result.setback;
    if ("settle" in result) return this.#commit(this.#at(afterSending(cut)), result.settle);
    const next = afterRefusal(cut, result.refusal, result.cause, pieces.canHalve(path));
    return this.#commit(this.#at(next), this.#noting(result.refusal));
  }

  #piecesOf(whole: Payload): Pieces {
    if (this.#pieces?.whole !== whole) this.#pieces = new Pieces(this.#context.link.sender, whole);
    return this.#pieces;
  }

  async #bury(cut: Cut, refusal: Refusal, { entry, payload }: Part): Promise<Setback | undefined> {
    const { queue, link, otherDeadBytes } = this.#context;
    const { max_bytes, on_full } = link.destination.deadLetters;
    const kept = queue.state.dead.bytes + otherDeadBytes;
    if (on_full === "block" && kept > 0 && kept + payload.bytes.length > max_bytes) {
      return { kind: "dead_letters_full", status: refusal.status, reason: refusal.reason };
    }
    const placement = await queue.payloads.place([payload], true);
    return this.#commit(this.#at({ ...cut, refused: undefined }), (draft, round) => {
      queue.bury(draft, entry, refusal, payload, placement);
      queue.settle(draft, round, payload.units);
      if (isWhollyRefused(cut)) draft.refusedWhole = { count: (draft.refusedWhole?.count ?? 0) + 1, at: queue.now() };
      if (on_full === "drop_oldest") trimDeadLetters(queue, draft, max_bytes);
      draft.failure = undefined;
    });
  }

  async #send(parts: Part[]): Promise<Result> {
    const { queue, link } = this.#context;
    try {
      const merged = mergeAll(
        link.sender,
        parts.map(({ payload }) => payload),
      );
      const { payload, dropped } = withinAgeLimit(link, merged);
      const expire: Change = (draft, round) => queue.filter(draft, round, "sample_age_limit", dropped);
      if (!payload) return { settle: expire };
      const outcome = await post(link, payload, "staged");
      if (outcome.verdict !== "delivered") return resultOfFailure(outcome.verdict, outcome, queue.now());
      const newestMs = Math.max(...parts.map(({ entry }) => entry.newestMs));
      return {
        settle(draft, round) {
          expire(draft, round);
          countDelivery(queue, draft, round, payload.units, outcome);
          draft.deliveredUpToMs = Math.max(draft.deliveredUpToMs ?? 0, newestMs);
        },
      };
    } catch (error) {
      if (!isUnfit(error)) throw error;
      return {
        cause: error.code === "too_large" ? "too_large" : "refused",
        refusal: { status: 0, reason: error.message },
      };
    }
  }

  #noting(refusal: Refusal): Change {
    return (draft) => {
      draft.lastError = { ...refusal, at: this.#context.queue.now() };
      draft.failure = undefined;
    };
  }

  #past(entry: number): Lane {
    return { done: entry, stops: this.#lane.stops.filter((stop) => stop > entry) };
  }

  #at(cut: Cut): Lane {
    return cut.pending.length > 0 || cut.refused ? { ...this.#lane, cut } : this.#past(cut.entry);
  }

  /** Stores the lane's new position together with what brought it there. */
  #commit(lane: Lane, change?: Change): undefined {
    const { queue, plan, parts } = this.#context;
    queue.update((draft) => {
      const round = draft.round ?? { ...plan.round, lanes: [...plan.round.lanes] };
      draft.round = round;
      round.lanes[this.#index] = lane;
      round.damage = { ...parts.damage };
      change?.(draft, round);
      if (round.lanes.every(({ done }) => done >= round.end)) queue.close(draft, round);
    });
    this.#lane = lane;
  }
}

function withinAgeLimit({ destination, sender, clock }: Link, payload: Payload) {
  const { ageLimitMs } = destination;
  const trimmed = ageLimitMs > 0 ? sender.dropOlderThan?.(payload, clock.now() - ageLimitMs) : undefined;
  return trimmed ?? { payload, dropped: 0 };
}

function resultOfFailure(verdict: Exclude<Outcome["verdict"], "delivered">, { answer }: Outcome, now: number): Result {
  const refusal = { status: answer.status, reason: answer.reason };
  if (verdict === "refused" || verdict === "too_large") return { cause: verdict, refusal };
  return { setback: { ...refusal, kind: verdict, retryAfterMs: retryAfterMs(answer, now) } };
}

function countDelivery(queue: Queue, draft: OutboxState, round: Round, units: number, { elapsedMs }: Outcome): void {
  queue.settle(draft, round, units);
  draft.delivered += units;
  draft.failure = undefined;
  draft.refusedWhole = undefined;
  draft.lastDeliveredAt = queue.now();
  noteLatency(draft, elapsedMs);
}
