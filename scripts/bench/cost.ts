import type { Table } from "./part.ts";

/** What one staged request uses. */
export type Used = Record<"calls" | "rowsWritten" | "rowsRead" | "r2Puts" | "r2Gets" | "alarmMs", number>;

const SITES = 10_000;
const MONTH_SECONDS = 30 * 86_400;
/** An object is billed as 128 MB for as long as it is active. */
const OBJECT_GB = 0.128;
/** More than the benchmark's staged request of 2,000 series takes, objects included. */
const WORKER_CPU_MS = 2;

/** Cloudflare's list prices, in dollars a million. */
const DOLLARS: Record<string, (used: Used) => number> = {
  Worker: () => 0.3 + 0.02 * WORKER_CPU_MS,
  "Object calls": ({ calls }) => 0.15 * calls,
  "Object time": ({ alarmMs }) => 12.5 * OBJECT_GB * (alarmMs / 1000),
  // The key that recognises a repeat is deleted after the measurement has ended.
  Rows: ({ rowsWritten, rowsRead }) => rowsWritten + 1 + 0.001 * rowsRead,
  R2: ({ r2Puts, r2Gets }) => 4.5 * r2Puts + 0.36 * r2Gets,
};

export function costTable(write: Used, report: Used): Table {
  const rows = [
    rowOf("remote write every minute", 60, write),
    rowOf("remote write every 4m30s", 270, write),
    rowOf("a SUSE report every hour", 3600, report),
    rowOf("a SUSE report every day", 86_400, report),
  ];
  return { title: "Dollars a month for 10,000 sites", rows };
}

function rowOf(name: string, everySeconds: number, used: Used): Record<string, string> {
  const millions = (SITES * MONTH_SECONDS) / everySeconds / 1e6;
  const costs = Object.entries(DOLLARS).map(([item, price]) => [item, millions * price(used)] as const);
  const total = costs.reduce((sum, [, dollars]) => sum + dollars, 0);
  const cells = [...costs, ["Total", total] as const].map(([item, dollars]) => [
    item,
    Math.round(dollars).toLocaleString("en-US"),
  ]);
  return { "Each site sends": name, "Million requests": millions.toFixed(1), ...Object.fromEntries(cells) };
}
