import { addressOf, outboxName } from "../queue/address.ts";
import type { Place, Query } from "../queue/messages.ts";
import { badCursor } from "./cursor.ts";

/** A dead letter or an entry of an outbox. As a cursor it means "after this one". */
export interface Location extends Place {
  outbox: string;
}

const LOCATION = /^([^~]+)~(\d{1,2})~(\d{1,7})~(\d{1,12})(?:~(\d{1,12}))?$/;

/** The text needs no quoting in a path, a query or a shell, whatever the destination's name. */
export function writeLocation({ outbox, queue, id, through }: Location): string {
  const { destination, index } = addressOf(outbox);
  const escaped = destination.replace(/[^\w.-]/g, (unit) => `:${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
  return [escaped, index, queue, id, ...(through === undefined ? [] : [through])].join("~");
}

export function readLocation(text: string): Location | undefined {
  const [, escaped, index, queue, id, through] = LOCATION.exec(text) ?? [];
  if (!escaped) return undefined;
  const destination = escaped.replace(/:([\da-f]{4})/g, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
  const place = { queue: Number(queue), id: Number(id), through: through === undefined ? undefined : Number(through) };
  return { outbox: outboxName(destination, Number(index)), ...place };
}

/** Well inside the subrequests of the free plan. */
const OUTBOXES_A_STEP = 32;

/**
 * One bounded step through the rows of sorted `outboxes`. `visit` returns the places that it dealt with. The result is the
 * cursor of the next step, if there may be one.
 */
export async function walkRows(
  outboxes: string[],
  { cursor, limit }: { cursor?: string; limit: number },
  visit: (outbox: string, share: Pick<Query, "after" | "limit">) => Promise<Place[]>,
): Promise<string | undefined> {
  const start = { queue: 0, id: 0 };
  const from = cursor === undefined ? { outbox: "", ...start } : readLocation(cursor);
  if (!from) throw badCursor();
  let room = limit;
  for (const [index, outbox] of outboxes.filter((name) => name >= from.outbox).entries()) {
    if (index === OUTBOXES_A_STEP) return writeLocation({ outbox, ...start });
    const places = await visit(outbox, { after: outbox === from.outbox ? from : start, limit: room });
    room -= places.length;
    if (room === 0) return writeLocation({ outbox, ...(places.at(-1) as Place) });
  }
  return undefined;
}
