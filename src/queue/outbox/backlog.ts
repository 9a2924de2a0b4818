// An operator's changes to a queue. None may run while the queue sends. Each returns the units that it took out.
import type { Entry } from "../../storage/outbox/rows.ts";
import { scopeOf } from "../../storage/outbox/schema.ts";
import { NEVER } from "../clock.ts";
import { closeRound, openRound, type RoundContext, settle } from "./round.ts";
import { RoundSender } from "./round-sender.ts";
import type { Queue, Store } from "./store.ts";

/** For entries that are never divided, which bundles are not. */
export function removeEntries(store: Store, queue: Queue, ids: number[]): number {
  return store.commit(() => {
    const { round, id: queueId, doneThrough } = queue.state;
    const pending = round?.shards.flatMap((shard) => shard.pending) ?? [];
    const isUnsent = (id: number) =>
      id > (round?.end ?? doneThrough) || pending.some((one) => one.from <= id && id <= one.to);
    const entries = [...new Set(ids)].flatMap((id) => (isUnsent(id) && store.entries.get(queueId, id)) || []);
    for (const entry of entries) if (round && entry.id <= round.end) round.unsettled -= entry.units;
    const units = discard(store, queue, entries);
    if (!queue.head) queue.state.round = undefined;
    return units;
  });
}

/** Discards the round, if there is one, and then up to `most` entries. */
export function discardEntries(store: Store, queue: Queue, most: { count: number; bytes: number }): number {
  const { state } = queue;
  const { round, waiting } = state;
  const before = waiting.units;
  if (round) {
    const entries = store.entries.list(state.id, state.doneThrough, -1, round.end);
    for (const { key } of entries) store.keys.forget(scopeOf(queue), key);
    state.discarded += round.unsettled;
    settle(store, queue, round, round.unsettled);
    closeRound(store, queue, { ...round, damage: {} }, entries);
  }
  let room = most.bytes;
  const entries = store.entries.list(state.id, state.doneThrough, most.count).filter(({ bytes }) => {
    room -= bytes;
    return room + bytes > 0;
  });
  store.commit(() => discard(store, queue, entries));
  return before - waiting.units;
}

/** Makes a dead letter of the queue's oldest request. */
export async function skipFirst(context: RoundContext, queue: Queue): Promise<number> {
  const { lastError } = queue.state;
  const first = { shards: 1, bytes: 0, mayExceed: true, horizonMs: NEVER, acceptedBy: NEVER };
  const sender = new RoundSender(context, queue, openRound(context, queue, first) ?? []);
  const reason = `skipped by an operator${lastError?.reason ? `, after: ${lastError.reason}` : ""}`;
  try {
    return await sender.setAsideFirst({ status: queue.state.failure?.status ?? 0, reason });
  } finally {
    sender.finish();
    context.store.commit();
  }
}

function discard(store: Store, queue: Queue, entries: Entry[]): number {
  const units = entries.reduce((sum, entry) => sum + entry.units, 0);
  for (const entry of entries) {
    store.tally(queue, "waiting", entry, -1);
    store.entries.delete(queue.state.id, entry.id - 1, entry.id);
    store.keys.forget(scopeOf(queue), entry.key);
  }
  store.payloads.release(entries);
  store.change(queue).discarded += units;
  store.findHead(queue);
  return units;
}
