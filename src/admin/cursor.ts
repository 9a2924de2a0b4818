import { RelayError } from "../model/error.ts";

export function badCursor(): RelayError {
  return new RelayError("invalid", '"cursor" must be the `next` of an earlier answer');
}

/** One page of a list that is made anew for each request. */
export function pageAt<Item>(
  all: Item[],
  { cursor = "0", limit }: { cursor?: string; limit: number },
): { items: Item[]; next?: string } {
  if (!/^\d{1,9}$/.test(cursor)) throw badCursor();
  const end = Number(cursor) + limit;
  return { items: all.slice(Number(cursor), end), next: end < all.length ? String(end) : undefined };
}
