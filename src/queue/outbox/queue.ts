import type { Payload } from "../../model/payload.ts";
import { DeadLetterStore } from "../../storage/dead-letter-store.ts";
import { addFiltered, type OutboxState, type Refusal, type Round, tally } from "../../storage/outbox-state.ts";
import { type Entry, OutboxStore } from "../../storage/outbox-store.ts";
import {
  type Bucket,
  DamageError,
  type PayloadRow,
  PayloadStore,
  type PayloadTable,
  type Placement,
} from "../../storage/payload-store.ts";
import type { Sql } from "../../storage/sql.ts";
import { type Address, addressOf } from "../address.ts";
import { type Clock, sleep } from "../clock.ts";
import type { OutboxReport, Stored } from "../protocol.ts";

/** A directory holds, and returns in one call, the reports of as many as 10,000 tenants. */
const REPORTED_REASON_LENGTH = 200;

interface Group {
  changes: ((draft: OutboxState) => unknown)[];
  results: Promise<unknown[]>;
}

/** An outbox's stores, and the changes that must keep its books. Those that take a draft belong inside `update`. */
export class Queue {
  readonly entries: OutboxStore;
  readonly payloads: PayloadStore;
  readonly deadLetters: DeadLetterStore;
  readonly #clock: Clock;
  #group: Group | undefined;

  constructor(sql: Sql, bucket: Bucket | undefined, clock: Clock) {
    this.entries = new OutboxStore(sql, clock.now());
    this.payloads = new PayloadStore(sql, bucket, () => clock.now());
    this.deadLetters = new DeadLetterStore(sql);
    this.#clock = clock;
  }

  get state(): Readonly<OutboxState> {
    return this.entries.state;
  }

  get address(): Address {
    return addressOf(this.entries.name);
  }

  /** The name of the destination that it sends to. */
  get destination(): string {
    return this.state.movedTo ?? this.address.destination;
  }

  now(): number {
    return this.#clock.now();
  }

  update<Result>(change: (draft: OutboxState) => Result): Result {
    return this.entries.update(change);
  }

  /** `update` at the end of this turn of the event loop, so that requests which arrive together share one write to disk. */
  updateSoon<Result>(change: (draft: OutboxState) => Result): Promise<Result> {
    this.#group ??= this.#newGroup();
    const index = this.#group.changes.push(change) - 1;
    return this.#group.results.then((results) => results[index] as Result);
  }

  /** Never earlier than the last, even if the clock is set back, so that the first entry is always the oldest. */
  stamp(draft: OutboxState): number {
    draft.touchedAt = Math.max(draft.touchedAt, this.now());
    return draft.touchedAt;
  }

  report(): OutboxReport {
    const { accepted, delivered, filtered, discarded, waiting, dead, revision, listing, failure } = this.state;
    const { fullAt, turnedAwayBytes } = this.state;
    const { lastError, refusedWhole, trimmedAt, lastDeliveredAt, deliveredUpToMs, latencyMs } = this.state;
    const head = this.entries.head();
    return {
      ...{ outbox: this.entries.name, destination: this.destination, active: listing !== "idle", revision },
      ...{ accepted, delivered, filtered, discarded, waiting, dead },
      ...{
        failure: briefly(failure),
        lastError: briefly(lastError),
        fullAt,
        turnedAwayBytes,
        refusedWhole,
        trimmedAt,
        lastDeliveredAt,
        deliveredUpToMs,
        latencyMs,
      },
      head: head && { at: head.at, newestMs: head.newestMs },
    };
  }

  async inspect<Row extends PayloadRow>(table: PayloadTable, row: Row): Promise<Stored<Row>> {
    try {
      return { row, payload: await this.payloads.read(table, row) };
    } catch (error) {
      if (!(error instanceof DamageError)) throw error;
      const { format, units, decodedBytes } = row;
      return {
        row,
        damage: error.message,
        payload: error.bytes && { format, units, decodedBytes, bytes: error.bytes },
      };
    }
  }

  /** Takes units of the round out of the backlog. The caller says where they went. */
  settle(draft: OutboxState, round: Round, units: number): void {
    round.unsettled -= units;
    draft.waiting.units -= units;
  }

  filter(draft: OutboxState, round: Round, reason: string, units: number): void {
    this.settle(draft, round, addFiltered(draft.filtered, { [reason]: units }));
  }

  bury(draft: OutboxState, from: Entry, { status, reason }: Refusal, payload: Payload, placement: Placement): void {
    const head = { id: ++draft.lastDeadLetter, at: this.stamp(draft), status, reason };
    this.deadLetters.insert(head, from, placement.keep(payload));
    tally(draft.dead, { units: payload.units, bytes: payload.bytes.length });
  }

  /** Deletes a round's entries. A damaged one becomes a dead letter, of whatever units no lane has settled. */
  close(draft: OutboxState, round: Round): void {
    for (const entry of this.entries.through(round.end)) {
      tally(draft.waiting, { units: 0, bytes: entry.bytes }, -1);
      const reason = round.damage[entry.id];
      if (reason === undefined) {
        this.payloads.release([entry]);
        continue;
      }
      const units = Math.max(0, Math.min(entry.units, round.unsettled));
      const head = { id: ++draft.lastDeadLetter, at: this.stamp(draft), status: 0, reason };
      this.deadLetters.copyEntry(head, entry.id, units);
      tally(draft.dead, { units, bytes: entry.bytes });
      this.settle(draft, round, units);
      draft.lastError = { at: head.at, status: 0, reason };
    }
    // Not zero only after the replay of a payload that was set aside half sent: the half that went twice counts twice.
    draft.accepted -= round.unsettled;
    this.settle(draft, round, round.unsettled);
    this.entries.delete(0, round.end);
    draft.round = undefined;
    this.#noteIfEmpty(draft);
  }

  /** Discards entries that no send is reading, and returns their units. */
  discard(draft: OutboxState, entries: Entry[]): number {
    const before = draft.waiting.units;
    for (const entry of entries) {
      tally(draft.waiting, entry, -1);
      this.entries.delete(entry.id, entry.id);
      this.entries.forget(entry.key);
    }
    this.payloads.release(entries);
    draft.discarded += before - draft.waiting.units;
    this.#noteIfEmpty(draft);
    return before - draft.waiting.units;
  }

  #newGroup(): Group {
    const changes: Group["changes"] = [];
    const results = sleep(this.#clock, 0).then(() => {
      this.#group = undefined;
      return this.update((draft) => changes.map((change) => change(draft)));
    });
    return { changes, results };
  }

  #noteIfEmpty(draft: OutboxState): void {
    if (draft.waiting.count > 0) return;
    draft.failure = undefined;
    draft.fullAt = undefined;
  }
}

function briefly<Cause extends Refusal>(cause: Cause | undefined): Cause | undefined {
  return cause && { ...cause, reason: cause.reason.slice(0, REPORTED_REASON_LENGTH) };
}
