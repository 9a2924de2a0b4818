// Reads an outbox's queues for a backup, while they go on accepting and sending. A queue's rows are read first, and its
// state in the same turn as the last of them. That is the moment which the backup has of it.
import { MiB } from "../../model/limits.ts";
import type { Table } from "../../storage/outbox/rows.ts";
import { scopeOf } from "../../storage/outbox/schema.ts";
import type { BackupPosition, IdRange, QueuePart, SavedQueues } from "../messages.ts";
import { readRow, rowsOf } from "./find.ts";
import type { Queue, Store } from "./store.ts";
import { TABLES } from "./transfer.ts";

/** A row or a queue's state counts as `OVERHEAD_BYTES` more. The free plan allows 50 requests to R2 in one call. */
const PAGE = { bytes: 4 * MiB, objects: 40 };
const OVERHEAD_BYTES = 1000;
const ROWS_AT_ONCE = 200;

export async function saveQueues(store: Store, from: BackupPosition): Promise<SavedQueues> {
  store.commit();
  const { parts, next } = choosePage(store, from);
  const reading = parts.flatMap(({ id, rows }) =>
    rows.map(async (saved) => {
      const stored = await readRow(store, saved.table, { queue: id, id: saved.row.id });
      saved.bytes = stored?.payload?.bytes;
      return stored?.damage === undefined || rowsOf(store, saved.table).get(id, saved.row.id) !== undefined;
    }),
  );
  // A payload that has left R2 since the page was chosen is not a damaged one.
  return (await Promise.all(reading)).every(Boolean) ? { parts, next } : { parts: [], next: from };
}

function startOf(queue: number): BackupPosition {
  return { queue, entries: 0, dead_letters: 0 };
}

function choosePage(store: Store, from: BackupPosition): SavedQueues {
  const parts: QueuePart[] = [];
  const room = { ...PAGE };
  const take = (bytes: number, objects = 0) => {
    const isFirst = room.bytes === PAGE.bytes;
    room.bytes -= bytes + OVERHEAD_BYTES;
    room.objects -= objects;
    return isFirst || (room.bytes >= 0 && room.objects >= 0);
  };
  const queues = store.ofTenant(undefined).filter(({ state }) => state.id >= from.queue);
  for (const queue of queues.sort((a, b) => a.state.id - b.state.id)) {
    const { tenant, partition, partitions, state } = queue;
    const next = state.id === from.queue ? { ...from } : startOf(state.id);
    if (state.source) return { parts, next };
    const continues = next.entries + next.dead_letters > 0;
    const part: QueuePart = { tenant, partition, partitions, id: state.id, continues, rows: [] };
    const full = () => ({ parts: part.rows.length > 0 ? [...parts, part] : parts, next });
    for (const table of TABLES) {
      for (const row of rowsAfter(store, table, state.id, next[table])) {
        if (!take(row.bytes, Number(row.object !== null))) return full();
        part.rows.push({ table, row });
        next[table] = row.id;
      }
    }
    const keys = store.keys.of(scopeOf(queue)).map(([, key, at]): [string, number] => [key, at]);
    // A busy queue always has new rows, so its end must fit beside a few, however many keys it has.
    const keyBytes = keys.reduce((sum, [key]) => sum + key.length + 20, 0);
    if (!take(keyBytes) && (parts.length > 0 || room.bytes + keyBytes < 0)) return full();
    const kept = continues ? keptOf(store, queue) : undefined;
    parts.push({ ...part, end: { state: structuredClone(state), keys, kept } });
  }
  return { parts };
}

function* rowsAfter(store: Store, table: Table, queue: number, after: number) {
  for (let last = after; ; ) {
    const rows = rowsOf(store, table).list(queue, last, ROWS_AT_ONCE);
    yield* rows;
    if (rows.length < ROWS_AT_ONCE) return;
    last = rows.at(-1)?.id as number;
  }
}

function keptOf(store: Store, { state }: Queue): Record<Table, IdRange[]> {
  const rangesOf = (table: Table, count: number, last: number): IdRange[] => {
    const ranges: IdRange[] = [];
    for (const { id } of rowsAfter(store, table, state.id, 0)) {
      // A backlog seldom has gaps, and then its first row says enough.
      if (ranges.length === 0 && last - id + 1 === count) return [[id, last]];
      const range = ranges.at(-1);
      if (range?.[1] === id - 1) range[1] = id;
      else ranges.push([id, id]);
    }
    return ranges;
  };
  return {
    entries: rangesOf("entries", state.waiting.count, state.lastEntry),
    dead_letters: rangesOf("dead_letters", state.dead.count + state.partial.count, state.lastDeadLetter),
  };
}
