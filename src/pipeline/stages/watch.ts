import { trimSamples } from "../../inspect/watch/recent-series.ts";
import { observeSeries } from "../../inspect/watch/watchers.ts";
import type { Scope, Stage } from "../stage.ts";

const WATCH: Stage = {
  name: "watch",
  once: true,
  apply(batch, { relay, request }) {
    if (batch.counts.series > 0) observeSeries(relay, request.tenant.name, batch);
    return batch;
  },
  finish: ({ request }) => trimSamples(request.tenant.name),
};

/** Shows series, as they arrived, to trace and to any operator who is capturing them. */
export function watch({ dry }: Scope): Stage | undefined {
  return dry ? undefined : WATCH;
}
