import { RelayError } from "../model/error.ts";
import type { Relay } from "../runtime/relay.ts";
import { rosterOf } from "../tenants/roster/call.ts";

export function badCursor(): RelayError {
  return new RelayError("invalid", '"cursor" must be the `next` of an earlier answer');
}

interface Paging {
  cursor?: string;
  limit: number;
}

/**
 * One page of a list whose order keeps changing. Later pages follow the order of the first, which the roster keeps in
 * memory. If that has been lost they follow the present order, which is the same unless the relay is busy.
 */
export async function rankedPage<Item>(
  relay: Relay,
  ranked: Item[],
  keyOf: (item: Item) => string,
  { cursor, limit }: Paging,
): Promise<{ items: Item[]; next?: string }> {
  const roster = rosterOf(relay);
  if (cursor === undefined) {
    if (ranked.length <= limit) return { items: ranked };
    const id = crypto.randomUUID();
    await roster.keepRanking(id, ranked.map(keyOf).join("\n")).catch(() => {});
    return { items: ranked.slice(0, limit), next: `${id}~${limit}` };
  }
  const [, id, start] = /^([\da-f-]{36})~(\d{1,9})$/.exec(cursor) ?? [];
  if (!id) throw badCursor();
  const byKey = new Map(ranked.map((item) => [keyOf(item), item]));
  const keys = (await roster.ranking(id).catch(() => undefined))?.split("\n") ?? [...byKey.keys()];
  const end = Number(start) + limit;
  const items = keys.slice(Number(start), end).flatMap((key) => byKey.get(key) ?? []);
  return { items, next: end < keys.length ? `${id}~${end}` : undefined };
}

/** One page by name. The cursor is the last name of the page before. */
export function pageByName<Item extends { name: string }>(all: Item[], { cursor = "", limit }: Paging) {
  const rest = all.filter(({ name }) => name > cursor).sort((a, b) => (a.name < b.name ? -1 : 1));
  return { items: rest.slice(0, limit), next: rest.length > limit ? rest[limit - 1]?.name : undefined };
}
