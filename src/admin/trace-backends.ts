import type { TracedSeries } from "../api/trace.ts";
import { readBatch } from "../codec/batch/read.ts";
import { backendsOf } from "../codec/remote-write/route.ts";
import type { Config } from "../config/schema.ts";
import { inputOf } from "../inspect/trace/dry-run.ts";
import { readLayout } from "../queue/backends.ts";
import { destinationsOf } from "../queue/destination.ts";

/** Adds the backend that a series goes to, at each destination that has several. */
export function withBackends(config: Config, traced: TracedSeries): TracedSeries {
  const destinations = traced.destinations.map((entry) => {
    const { backends, layout } = destinationsOf(config).get(entry.name) ?? {};
    const labels = entry.replaced ? entry.aggregates?.[0]?.labels : entry.labels;
    if (!backends || !layout || !entry.reached || !labels) return entry;
    const [position = 0] = readBatch(inputOf([labels]), (batch) => backendsOf(batch, readLayout(layout)));
    const backend = backends[position]?.name;
    const detail = `${entry.replaced ? "Its first aggregate" : "It"} goes to ${backend}, by its ${readLayout(layout).by?.join(" and ") ?? "labels"}`;
    return { ...entry, backend, steps: [...entry.steps, { stage: "backends", effect: "passed" as const, detail }] };
  });
  return { ...traced, destinations };
}
