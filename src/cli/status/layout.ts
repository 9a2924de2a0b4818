import type { DestinationStatus, Fault, QueueStatus } from "../../client/index.ts";
import { nameOfRule } from "../../model/aggregation-rule.ts";
import { andBackends } from "../../model/backends.ts";
import { countOf, formatBytes, formatCount, formatDuration } from "../../model/text.ts";
import { section } from "../output/print.ts";
import { type Columns, table } from "../output/table.ts";
import type { Advice } from "./advice.ts";
import type { StatusReport } from "./report.ts";

export function layOutStatus(report: StatusReport): string[] {
  const { version, open, tenantCount, storage, faults, advice } = report;
  const storedIn = storage === "r2" ? "SQLite and R2" : "SQLite";
  return [
    `telemetry-relay ${version}, ${open ? "no configuration" : countOf(tenantCount, "tenant")}, staging in ${storedIn}`,
    ...(report.federating ? ["The newest sample of each series is held for /federate."] : []),
    ...section(
      report.tenants.length < tenantCount ? `Tenants (${report.tenants.length} of ${tenantCount})` : "Tenants",
      tenantLines(report),
    ),
    ...section("Destinations", destinationLines(report)),
    ...section("Queues", queueLines(report)),
    ...section("Filtered", filteredLines(report)),
    ...section("Aggregation", aggregationLines(report)),
    ...section("Scrape jobs", scrapeLines(report)),
    ...section("Faults", faults.length > 0 ? faults.flatMap((fault) => faultLines(fault, report.now)) : ["None."]),
    ...section("Advice", advice.flatMap(adviceLines)),
  ];
}

function tenantLines({ tenants }: StatusReport): string[] {
  if (tenants.length === 0) return [];
  return table(tenants, {
    NAME: ({ name }) => name,
    "SAMPLES/S": ({ samples }) => samples.perSecond,
    SAMPLES: ({ samples }) => samples.received,
    BUNDLES: ({ bundles }) => bundles.received,
    REFUSED: ({ refusedBy }) =>
      Object.entries(refusedBy)
        .map(([reason, amount]) => `${formatCount(amount)} ${reason}`)
        .join(", "),
  });
}

function destinationLines({ destinations, live, now }: StatusReport): string[] {
  if (destinations.length === 0) return ["None. Add `remote_write` or `suse` to the configuration."];
  return table(andBackends(destinations), {
    NAME: ({ name }) => name,
    MODE: ({ mode }) => mode,
    STATE: ({ state, standby }) => `${state.replace("_", " ")}${standby?.inUse ? ", on standby" : ""}`,
    UNIT: ({ unit }) => unit,
    "IN/S": ({ name }) => live[name]?.accepted,
    "OUT/S": ({ name }) => live[name]?.delivered,
    LATENCY: ({ name, latencyMs }) => durationOf(live[name]?.latencyMs ?? latencyMs),
    ...booksColumns(now),
  });
}

function queueLines({ queues, next, now }: StatusReport): string[] {
  if (queues.length === 0) return [];
  const lines = table(queues, {
    DESTINATION: ({ destination }) => destination,
    TENANT: ({ tenant }) => tenant,
    STATE: ({ state }) => state.replace("_", " "),
    ...booksColumns(now),
    SIZE: ({ waitingBytes }) => formatBytes(waitingBytes),
  });
  return next === undefined ? lines : [...lines, "There are more: add --all, or narrow with --tenant."];
}

function booksColumns(now: number): Columns<DestinationStatus | QueueStatus> {
  return {
    ACCEPTED: ({ counters }) => counters.accepted,
    DELIVERED: ({ counters }) => counters.delivered,
    FILTERED: ({ counters }) => counters.filtered,
    DEAD: ({ counters }) => counters.deadLetters,
    DISCARDED: ({ counters }) => counters.discarded,
    WAITING: ({ counters }) => counters.waiting,
    OLDEST: ({ oldestAt }) => oldestAt && formatDuration(now - oldestAt),
  };
}

function filteredLines({ destinations }: StatusReport): string[] {
  const rows = destinations.flatMap(({ name, filteredBy }) =>
    Object.entries(filteredBy).map(([reason, amount]) => ({ name, reason, amount })),
  );
  if (rows.length === 0) return [];
  return table(rows, { DESTINATION: (row) => row.name, BY: (row) => row.reason, COUNT: (row) => row.amount });
}

function aggregationLines({ aggregation = [] }: StatusReport): string[] {
  if (aggregation.length === 0) return [];
  return table(aggregation, {
    DESTINATION: ({ destination }) => destination,
    RULE: ({ rule, name }) => nameOfRule(rule) + (name ? `: ${name}` : ""),
    "SERIES IN": ({ inputSeries }) => inputSeries,
    "SERIES OUT": ({ outputSeries }) => outputSeries,
    "OPEN WINDOWS": ({ openWindows }) => openWindows,
    LATE: ({ late }) => late,
    REPEATS: ({ repeats }) => repeats,
    IGNORED: ({ ignored }) => ignored,
  });
}

function scrapeLines({ scrapes, now }: StatusReport): string[] {
  if (scrapes.length === 0) return [];
  return table(scrapes, {
    NAME: ({ name }) => name,
    HEALTH: ({ health }) => health,
    LAST: ({ lastAt }) => lastAt && `${formatDuration(now - lastAt)} ago`,
    SAMPLES: ({ samples }) => samples,
    ERROR: ({ lastError }) => lastError,
  });
}

function faultLines({ severity, summary, fix, since }: Fault, now: number): string[] {
  const age = since === undefined ? "" : ` (for ${formatDuration(now - since)})`;
  return [`${severity}${age}: ${summary}`, `  Fix: ${fix}`];
}

function adviceLines({ destination, setting, value, why }: Advice): string[] {
  return [`${destination}: set ${setting} to ${value}`, `  Why: ${why}.`];
}

function durationOf(ms: number | undefined): string | undefined {
  return ms === undefined ? undefined : formatDuration(ms);
}
