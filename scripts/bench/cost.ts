import { type Table, verdict } from "./part.ts";

/** What one staged request uses. */
export type Used = Record<"calls" | "rowsWritten" | "rowsRead" | "r2Puts" | "r2Gets" | "activeMs" | "logLines", number>;

export const SITES = 10_000;
const MONTH_SECONDS = 30 * 86_400;
/** An object is billed as 128 MB for as long as it is active. */
const OBJECT_GB = 0.128;
/** More than the benchmark's staged request of 500 series takes, objects included. */
const WORKER_CPU_MS = 2;

/** Cloudflare's list prices, in dollars a million. */
const DOLLARS: Record<string, (used: Used) => number> = {
  Worker: () => 0.3 + 0.02 * WORKER_CPU_MS,
  "Object calls": ({ calls }) => 0.15 * calls,
  "Object time": ({ activeMs }) => 12.5 * OBJECT_GB * (activeMs / 1000),
  Rows: ({ rowsWritten, rowsRead }) => rowsWritten + 0.001 * rowsRead,
  R2: ({ r2Puts, r2Gets }) => 4.5 * r2Puts + 0.36 * r2Gets,
  Logs: ({ logLines }) => 0.6 * logLines,
};

export interface Habit {
  name: string;
  everySeconds: number;
  used: Used;
  atMost?: number;
}

export function costTable(habits: Habit[]): Table {
  return { title: "Dollars a month for 10,000 sites", rows: habits.map(rowOf) };
}

function rowOf({ name, everySeconds, used, atMost }: Habit): Record<string, string> {
  const millions = (SITES * MONTH_SECONDS) / everySeconds / 1e6;
  const costs = Object.entries(DOLLARS).map(([item, price]) => [item, millions * price(used)] as const);
  const total = costs.reduce((sum, [, dollars]) => sum + dollars, 0);
  const cells = [...costs, ["Total", total] as const].map(([item, dollars]) => [
    item,
    Math.round(dollars).toLocaleString("en-US"),
  ]);
  const Target = atMost === undefined ? "" : verdict(total, { atMost });
  return { "Each site sends": name, "Million requests": millions.toFixed(1), ...Object.fromEntries(cells), Target };
}
