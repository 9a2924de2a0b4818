import { SUSE_DESTINATION, SUSE_TEST_DESTINATION } from "../../queue/destination.ts";
import type { Peers } from "../../queue/peers.ts";
import { prefixMark, readSummary } from "../../receivers/suse/summary.ts";
import type { Entry } from "../../storage/outbox-store.ts";
import { badCursor } from "../cursor.ts";
import { type Place, readPlace, writePlace } from "../place.ts";

export interface ReportQuery {
  search?: string;
  prefix?: string;
  cursor?: string;
  limit: number;
}

export interface FoundReport {
  outbox: string;
  entry: Entry;
}

/** Well inside the 50 subrequests of the free plan. */
const OUTBOXES_A_STEP = 16;

/** The outboxes that may hold bundles: real ones, then those of test runs. */
export async function suseOutboxes(peers: Peers, tenant?: string): Promise<string[]> {
  const holders = [SUSE_DESTINATION, SUSE_TEST_DESTINATION].map((destination) =>
    peers.directory(destination, (directory) => directory.holders(destination, "entries", tenant)),
  );
  return (await Promise.all(holders)).flat().sort();
}

/** One bounded step of a search through sorted `outboxes`. It may find nothing and still have a `next`. */
export async function findReports(peers: Peers, outboxes: string[], query: ReportQuery) {
  const { search = "", prefix, limit } = query;
  const from = startOf(query.cursor);
  const text = prefix === undefined ? search : prefixMark(prefix);
  const found: FoundReport[] = [];
  for (const [visited, outbox] of outboxes.filter((name) => name >= from.outbox).entries()) {
    if (visited === OUTBOXES_A_STEP) return { found, next: writePlace({ outbox, id: 0 }) };
    const after = outbox === from.outbox ? from.id : 0;
    const room = limit - found.length;
    const entries = await peers.outbox(outbox, (stub) => stub.findEntries(text, after, room + 1));
    const page = entries.slice(0, room);
    found.push(...page.filter((entry) => matches(entry, query)).map((entry) => ({ outbox, entry })));
    if (entries.length > room) return { found, next: writePlace({ outbox, id: page.at(-1)?.id ?? after }) };
  }
  return { found, next: undefined };
}

function startOf(cursor: string | undefined): Place {
  const place = cursor === undefined ? { outbox: "", id: 0 } : readPlace(cursor);
  if (!place) throw badCursor();
  return place;
}

/** An outbox searches for one text, in any case. Prefixes that differ only in case are different prefixes. */
function matches({ summary }: Entry, { search = "", prefix }: ReportQuery): boolean {
  if (prefix === undefined) return true;
  const text = summary ?? "";
  return readSummary(text).prefix === prefix && text.toLowerCase().includes(search.toLowerCase());
}
