import type { Entry } from "../../storage/outbox/rows.ts";
import type { Round } from "../../storage/outbox/state.ts";
import type { Dependencies } from "../dependencies.ts";
import type { Destination } from "../destination.ts";
import type { Exporter } from "../exporter.ts";
import type { DeadLetters } from "./dead-letters.ts";
import type { Health } from "./health.ts";
import type { Pacer } from "./pacer.ts";
import type { Queue, Store } from "./store.ts";

/** What the rounds of an outbox share. */
export interface RoundContext extends Pick<Dependencies, "log"> {
  store: Store;
  destination: Destination;
  health: Health;
  deadLetters: DeadLetters;
  /** Only under `max_bytes_per_second`. */
  pacer?: Pacer;
  exporterFor(tenant: string): Exporter;
  /** Entries from before this may have been accepted under other settings. */
  openedAt: number;
  /** About the least of the backend's recent times to answer. */
  latency: { quickestMs?: number };
}

export interface Bounds {
  shards: number;
  bytes: number;
  /** Whether one entry may be larger than `bytes`. */
  mayExceed: boolean;
  /** Entries with newer samples wait for other queues. */
  horizonMs: number;
  /** Entries accepted later wait for an older queue of the tenant. */
  acceptedBy: number;
}

const MAX_ENTRIES = 4000;
const FIRST_PAGE = 16;
/** Shards wait for each other at a round's end, so a round is several sends long. */
const SENDS_PER_SHARD = 4;
/** Series do not divide evenly, and a shard with a little too much would need one more send. */
const FILL = 0.94;

/** The entries of the queue's round, which is made from its head if it has none. Nothing if they do not fit. */
export function openRound({ store, destination }: RoundContext, queue: Queue, bounds: Bounds): Entry[] | undefined {
  const { state } = queue;
  const { send } = destination;
  const entries = state.round
    ? store.entries.list(state.id, state.doneThrough, MAX_ENTRIES, state.round.end)
    : firstEntries(store, queue, send, bounds);
  if (!bounds.mayExceed && entries.reduce((sum, { bytes }) => sum + bytes, 0) > bounds.bytes) return undefined;
  const unsettled = entries.reduce((sum, entry) => sum + entry.units, 0);
  const whole = { from: entries[0]?.id ?? state.lastEntry, to: entries.at(-1)?.id ?? state.lastEntry };
  const length = unsettled > send.units ? bounds.shards : 1;
  const shards = () => Array.from({ length }, () => ({ pending: [{ ...whole, path: [] }] }));
  state.round ??= { end: whole.to, unsettled, shards: shards(), damage: {} };
  if (state.round.sending) state.round.repeat = true;
  state.round.sending = true;
  store.change(queue);
  return entries;
}

function firstEntries(store: Store, { state }: Queue, send: Destination["send"], bounds: Bounds): Entry[] {
  const sends = bounds.shards === 1 ? 1 : bounds.shards * SENDS_PER_SHARD * FILL;
  const room = { units: send.units * sends, bytes: Math.min(send.bytes * sends, bounds.bytes) };
  const entries: Entry[] = [];
  // Rows read are billed, so pages start small.
  for (let size = FIRST_PAGE; ; size *= 2) {
    const page = store.entries.list(state.id, entries.at(-1)?.id ?? state.doneThrough, size);
    for (const entry of page) {
      room.units -= entry.units;
      room.bytes -= entry.bytes;
      const mustWait = entry.newestMs > bounds.horizonMs || entry.at > bounds.acceptedBy;
      const isTooMuch = room.units < 0 || room.bytes < 0 || entries.length === MAX_ENTRIES;
      if (entries.length > 0 && (mustWait || isTooMuch)) return entries;
      entries.push(entry);
    }
    if (page.length < size) return entries;
  }
}

/** Takes units of the round out of the backlog. The caller says where they went. */
export function settle(store: Store, queue: Queue, round: Round, units: number): void {
  round.unsettled -= units;
  store.change(queue).waiting.units -= units;
}

/** Deletes a round's entries. A damaged one becomes a dead letter, of whatever units no shard has settled. */
export function closeRound(store: Store, queue: Queue, round: Round, entries: Entry[]): void {
  const state = store.change(queue);
  for (const entry of entries) {
    store.tally(queue, "waiting", { units: 0, bytes: entry.bytes }, -1);
    const reason = round.damage[entry.id];
    if (reason === undefined) continue;
    const units = Math.max(0, Math.min(entry.units, round.unsettled));
    const letter = {
      ...entry,
      id: ++state.lastDeadLetter,
      at: store.stamp(),
      units,
      status: 0,
      reason,
      partial: 0 as const,
    };
    // The dead letter takes over the entry's reference to an object.
    store.defer(() => store.deadLetters.insert(state.id, letter, store.entries.body(state.id, entry.id)));
    store.tally(queue, "dead", letter);
    settle(store, queue, round, units);
    state.lastError = { at: letter.at, status: 0, reason };
  }
  // Not zero only after the replay of a payload that was set aside half sent: the half that went twice counts twice.
  state.accepted -= round.unsettled;
  settle(store, queue, round, round.unsettled);
  store.defer(() => {
    store.payloads.release(entries.filter(({ id }) => !(id in round.damage)));
    store.entries.delete(state.id, 0, round.end);
  });
  state.round = undefined;
  state.doneThrough = round.end;
  store.findHead(queue);
}
