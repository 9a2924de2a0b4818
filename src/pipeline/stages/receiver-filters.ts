import type { Filtered } from "../../model/payload.ts";
import type { Stage } from "../stage.ts";

export const RECEIVER_STAGE = "receiver";

const RECEIVER_FILTERS: Stage = {
  name: RECEIVER_STAGE,
  apply(batch, run) {
    if (!run.request.prepare) return batch;
    const filtered: Filtered = {};
    const prepared = run.request.prepare(batch, filtered);
    for (const reason in filtered) run.filter(reason, filtered[reason] ?? 0);
    return prepared;
  },
};

/** What belongs to the way that a request came in: Telemeter's whitelist, or a scrape job's `match` and `rename`. */
export function receiverFilters(): Stage {
  return RECEIVER_FILTERS;
}
