import type { ScrapeStatus } from "../api/scrapes.ts";
import { type Counters, type DestinationStatus, type Fault, flowState, type QueueStatus } from "../api/status.ts";
import { andBackends, destinationOfBackend } from "../model/backends.ts";
import type { Labels } from "../model/series.ts";
import { VERSION } from "../model/version.ts";
import { COUNTERS, type CounterName, type CounterRows, QUEUE_COUNTERS } from "./counters.ts";

export type Row = [labels: Labels, value: number];

/** A name that ends in `_total` is a counter, and any other a gauge. */
export interface Family {
  name: string;
  help: string;
  rows: Row[];
}

export type PlainCounter = Exclude<CounterName, (typeof QUEUE_COUNTERS)[number]>;

export const PLAIN_COUNTERS = Object.keys(COUNTERS).filter(
  (name): name is PlainCounter => !(QUEUE_COUNTERS as readonly string[]).includes(name),
);

interface AggregationFigures extends Record<"inputSeries" | "outputSeries" | "openWindows", number> {
  rule: number | string;
  counts: Record<"late" | "repeats" | "future" | "overLimit" | "unsupported" | "closedEarly", number>;
}

export interface Snapshot {
  now: number;
  destinations: DestinationStatus[];
  queues: QueueStatus[];
  counters: CounterRows<PlainCounter>;
  scrapes: ScrapeStatus[];
  tenants: { name: string; lastSeenAt: number | null; expectDataEveryMs?: number; silentSince?: number }[];
  aggregation: { destination: string; tenant: string; rules: AggregationFigures[] }[];
  /** Those of storage and of `serve`. */
  faults: Fault[];
}

const FATES: [suffix: string, field: keyof Counters, help: string][] = [
  ["accepted_total", "accepted", "Acknowledged for the destination, before rules and limits."],
  ["delivered_total", "delivered", "Accepted by the upstream."],
  ["unconfirmed_total", "unconfirmed", COUNTERS.unconfirmed.help],
  ["waiting", "waiting", "Staged and not yet delivered."],
  ["in_dead_letters", "deadLetters", "Refused for good, and kept."],
  ["discarded_total", "discarded", "Discarded by an operator, or by the bound on dead letters."],
];

/** One family at a time, so that only one's rows are in memory. */
export function* familiesOf(snapshot: Snapshot): Generator<Family> {
  yield { name: "build_info", help: "The relay's release.", rows: [[{ version: VERSION }, 1]] };
  for (const name of PLAIN_COUNTERS) {
    const rows = snapshot.counters[name].map(({ amount, ...labels }): Row => [labels, amount]);
    yield { name: `${name}_total`, help: COUNTERS[name].help, rows };
  }
  yield* counterFamilies(snapshot, "samples");
  yield* counterFamilies(snapshot, "bundles");
  yield* queueFamilies(snapshot);
  yield* destinationFamilies(snapshot);
  yield* aggregationFamilies(snapshot);
  yield* scrapeFamilies(snapshot);
  yield* tenantFamilies(snapshot);
  yield* faultFamilies(snapshot);
}

function* tenantFamilies({ tenants }: Snapshot): Generator<Family> {
  yield {
    name: "tenant_last_seen_timestamp_seconds",
    help: "When the relay last took the tenant's data; 0 if it never has.",
    rows: tenants.map(({ name, lastSeenAt }) => [{ tenant: name }, (lastSeenAt ?? 0) / 1000]),
  };
  yield {
    name: "tenant_silent",
    help: "1 if the tenant has sent nothing within its expect_data_every.",
    rows: tenants
      .filter(({ expectDataEveryMs }) => expectDataEveryMs)
      .map(({ name, silentSince }) => [{ tenant: name }, Number(silentSince !== undefined)]),
  };
}

function* faultFamilies({ faults }: Snapshot): Generator<Family> {
  const rowsFor = (wanted: string): Row[] => [[{}, Number(faults.some(({ kind }) => kind === wanted))]];
  yield {
    name: "storage_full",
    help: "1 while the disk or storage.max_bytes turns senders away.",
    rows: rowsFor("storage_full"),
  };
  yield {
    name: "reload_failed",
    help: "1 if the last reload of the configuration failed.",
    rows: rowsFor("reload_failed"),
  };
}

function* counterFamilies({ destinations, queues: all }: Snapshot, unit: DestinationStatus["unit"]): Generator<Family> {
  const names = new Set(destinations.filter((destination) => destination.unit === unit).map(({ name }) => name));
  const queues = all.filter(
    ({ destination }) => names.has(destination) || names.has(destinationOfBackend(destination)),
  );
  for (const [suffix, field, help] of FATES) {
    yield { name: `${unit}_${suffix}`, help, rows: queueRows(queues, ({ counters }) => counters[field]) };
  }
  const rows = queues.flatMap(({ destination, tenant, filteredBy }) =>
    Object.entries(filteredBy).map(([reason, amount]): Row => [{ destination, tenant, reason }, amount]),
  );
  yield { name: `${unit}_filtered_total`, help: COUNTERS.filtered.help, rows };
}

function* queueFamilies({ queues, now }: Snapshot): Generator<Family> {
  yield {
    name: "queue_bytes",
    help: "The size of what waits.",
    rows: queueRows(queues, (queue) => queue.waitingBytes),
  };
  yield {
    name: "queue_oldest_age_seconds",
    help: "How long the oldest entry has waited; 0 if none does.",
    rows: queueRows(queues, ({ oldestAt = now }) => Math.max(0, now - oldestAt) / 1000),
  };
}

function queueRows(queues: QueueStatus[], measure: (queue: QueueStatus) => number): Row[] {
  return queues.map((queue) => [{ destination: queue.destination, tenant: queue.tenant }, measure(queue)]);
}

function* destinationFamilies(snapshot: Snapshot): Generator<Family> {
  const destinations = andBackends(snapshot.destinations);
  yield {
    name: "standby_in_use",
    help: "1 while the destination sends to its standby.",
    rows: destinations.flatMap(({ name, standby }): Row[] =>
      standby ? [[{ destination: name }, Number(standby.inUse)]] : [],
    ),
  };
  yield {
    name: "destination_state",
    help: "1 for the state that the destination is in, and 0 for the others.",
    rows: destinations.flatMap(({ name, state: present }) =>
      flowState.options.map((state): Row => [{ destination: name, state }, Number(state === present)]),
    ),
  };
  yield {
    name: "queue_max_bytes",
    help: "How much each tenant's queue may hold.",
    rows: destinations.flatMap(({ name, settings }): Row[] =>
      settings ? [[{ destination: name }, settings.maxBytes]] : [],
    ),
  };
}

const AGGREGATION: [name: string, help: string, figure: (rule: AggregationFigures) => number][] = [
  ["input_series", "Series that the rule follows.", (rule) => rule.inputSeries],
  ["output_series", "Series that it makes.", (rule) => rule.outputSeries],
  ["open_windows", "Windows not yet sent.", (rule) => rule.openWindows],
  ["late_samples_total", "Came after their window was sent.", ({ counts }) => counts.late],
  ["early_windows_total", "Sent before their grace, at a limit.", ({ counts }) => counts.closedEarly],
];
const IGNORED = { repeat: "repeats", future: "future", limit: "overLimit", unsupported: "unsupported" } as const;

function* aggregationFamilies({ aggregation }: Snapshot): Generator<Family> {
  const all = aggregation.flatMap(({ destination, tenant, rules }) =>
    // Several retired rules would share their labels, and last only for a grace.
    rules
      .filter(({ rule }) => rule !== "retired")
      .map((figures) => ({ labels: { destination, tenant, rule: String(figures.rule) }, figures })),
  );
  for (const [name, help, figure] of AGGREGATION) {
    yield { name: `aggregation_${name}`, help, rows: all.map(({ labels, figures }) => [labels, figure(figures)]) };
  }
  yield {
    name: "aggregation_ignored_samples_total",
    help: `Left out of aggregates: ${Object.keys(IGNORED).join(", ")}.`,
    rows: all.flatMap(({ labels, figures: { counts } }) =>
      Object.entries(IGNORED).flatMap(([reason, count]): Row[] =>
        counts[count] > 0 ? [[{ ...labels, reason }, counts[count]]] : [],
      ),
    ),
  };
}

function* scrapeFamilies({ scrapes }: Snapshot): Generator<Family> {
  const ran = scrapes.filter(({ health }) => health !== "unknown");
  yield {
    name: "scrape_up",
    help: "1 if the job's last run read its source and passed the samples on.",
    rows: ran.map(({ name, health }) => [{ scrape: name }, Number(health === "up")]),
  };
  yield {
    name: "scrape_last_success_timestamp_seconds",
    help: "When the job last succeeded; 0 if it never has.",
    rows: ran.map(({ name, lastSuccessAt = 0 }) => [{ scrape: name }, lastSuccessAt / 1000]),
  };
}
