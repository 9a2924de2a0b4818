import type { DeadLetterFilter } from "../../api/dead-letters.ts";
import { knownDestinations } from "../../queue/known-destinations.ts";
import { peersOf } from "../../queue/peers.ts";
import type { Settled } from "../../queue/protocol.ts";
import type { Relay } from "../../runtime/relay.ts";
import type { DeadLetterQuery } from "../../storage/dead-letter-store.ts";
import { badCursor } from "../cursor.ts";
import { readPlace, writePlace } from "../place.ts";

const OUTBOXES_PER_STEP = 32;

export interface Holder {
  outbox: string;
  destination: string;
}

/** Offers each outbox the query for its share of a page, and returns the cursor of the next page if there may be one. */
export async function walkDeadLetters(
  relay: Relay,
  { status, reason, limit, cursor, ...where }: DeadLetterFilter & { limit: number; cursor?: string },
  visit: (holder: Holder, query: DeadLetterQuery) => Promise<Pick<Settled, "ids"> & Partial<Settled>>,
): Promise<string | undefined> {
  const from = cursor === undefined ? { outbox: "", id: 0 } : readPlace(cursor);
  if (!from) throw badCursor();
  const holders = (await holdersOf(relay, where)).filter(({ outbox }) => outbox >= from.outbox);
  let room = limit;
  for (const [index, holder] of holders.entries()) {
    const { outbox } = holder;
    if (index === OUTBOXES_PER_STEP) return writePlace({ outbox, id: 0 });
    const range = outbox === from.outbox ? { after: from.id, through: from.through } : { after: 0 };
    const { ids, through } = await visit(holder, { ...range, status, reason, limit: room });
    room -= ids.length;
    if (room === 0) return writePlace({ outbox, id: ids.at(-1) ?? 0, through });
  }
  return undefined;
}

async function holdersOf(relay: Relay, { destination: only, tenant }: DeadLetterFilter): Promise<Holder[]> {
  const destinations = (await knownDestinations(relay)).filter((name) => name === (only ?? name));
  const lists = destinations.map(async (destination) => {
    const names = await peersOf(relay.env).directory(destination, (list) =>
      list.holders(destination, "dead_letters", tenant),
    );
    return names.map((outbox) => ({ outbox, destination }));
  });
  return (await Promise.all(lists)).flat().sort((a, b) => (a.outbox < b.outbox ? -1 : 1));
}
