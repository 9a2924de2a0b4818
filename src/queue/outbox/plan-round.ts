import type { Round } from "../../storage/outbox-state.ts";
import type { Entry } from "../../storage/outbox-store.ts";
import type { Destination } from "../destination.ts";
import type { Queue } from "./queue.ts";

export interface Bounds {
  lanes: number;
  bytes: number;
  /** Entries with newer samples wait for other tenants. */
  horizonMs: number;
  /** Entries accepted later wait for a sibling. */
  acceptedBy: number;
}

export interface Plan {
  round: Round;
  entries: Entry[];
}

const MAX_ENTRIES = 4000;
const FIRST_PAGE = 16;
/** Lanes wait for each other at a round's end, so a round is several sends long. */
const SENDS_PER_LANE = 4;
/** Series do not divide evenly, and a lane with a little too much would need one more send. */
const FILL = 0.94;

/** The round under way, or a new one from the head of the queue. A new one is stored with its first progress. */
export function planRound(queue: Queue, { send }: Destination, bounds: Bounds): Plan | undefined {
  const { round } = queue.state;
  if (round) return { round, entries: queue.entries.through(round.end) };

  const sends = bounds.lanes === 1 ? 1 : bounds.lanes * SENDS_PER_LANE * FILL;
  const room = { units: send.units * sends, bytes: Math.min(send.bytes * sends, bounds.bytes) };
  const entries: Entry[] = [];
  for (const entry of oldestFirst(queue)) {
    room.units -= entry.units;
    room.bytes -= entry.bytes;
    if (entry.newestMs > bounds.horizonMs || entry.at > bounds.acceptedBy) break;
    if (entries.length > 0 && (room.units < 0 || room.bytes < 0 || entries.length === MAX_ENTRIES)) break;
    entries.push(entry);
  }
  const last = entries.at(-1);
  if (!last) return undefined;
  const unsettled = entries.reduce((sum, entry) => sum + entry.units, 0);
  const lanes = Array.from({ length: unsettled > send.units ? bounds.lanes : 1 }, () => ({ done: 0, stops: [] }));
  return { round: { end: last.id, unsettled, lanes, damage: {} }, entries };
}

/** Rows read are billed, so pages start small. */
function* oldestFirst(queue: Queue): Generator<Entry> {
  for (let after = 0, size = FIRST_PAGE; ; size *= 2) {
    const page = queue.entries.after(after, size);
    yield* page;
    if (page.length < size) return;
    after = page.at(-1)?.id ?? after;
  }
}
