import { prefixMark, readSummary } from "../../codec/suse/summary.ts";
import { SUSE_DESTINATION, SUSE_TEST_DESTINATION } from "../../queue/destination.ts";
import type { Found } from "../../queue/messages.ts";
import { outboxesOf, type Peers } from "../../queue/peers.ts";
import type { Entry } from "../../storage/outbox/rows.ts";
import { walkRows } from "../place.ts";

export interface ReportQuery {
  tenant?: string;
  search?: string;
  prefix?: string;
  cursor?: string;
  limit: number;
}

export type FoundReport = Found<Entry> & { outbox: string };

/** The outboxes that may hold bundles, real ones or those of test runs. */
export function suseOutboxes(peers: Peers): Promise<string[]> {
  return outboxesOf(peers, SUSE_DESTINATION, SUSE_TEST_DESTINATION);
}

/** One bounded step of a search. It may find nothing and still have a `next`. */
export async function findReports(peers: Peers, query: ReportQuery) {
  const { tenant, search = "", prefix } = query;
  const text = prefix === undefined ? search : prefixMark(prefix);
  const found: FoundReport[] = [];
  const next = await walkRows(await suseOutboxes(peers), query, async (outbox, share) => {
    const page = await peers.outbox(outbox).find("entries", { tenant, text, ...share });
    found.push(...page.filter(({ row }) => matches(row, query)).map((report) => ({ ...report, outbox })));
    return page.map(({ place: { queue, id } }) => ({ queue, id }));
  });
  return { found, next };
}

/** An outbox searches for one text, in any case. Prefixes that differ only in case are different prefixes. */
function matches({ summary }: Entry, { search = "", prefix }: ReportQuery): boolean {
  if (prefix === undefined) return true;
  const text = summary ?? "";
  return readSummary(text).prefix === prefix && text.toLowerCase().includes(search.toLowerCase());
}
