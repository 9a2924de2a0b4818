import type { HistoryPoint, Rates } from "../api/history.ts";
import { migrate } from "../storage/migrate.ts";
import type { Sql } from "../storage/sql.ts";
import { RATE_WINDOW_MS } from "./recent.ts";

export const STEP_MS = 15_000;
const STEPS = 3_600_000 / STEP_MS;

/** A destination's totals so far, and its backlog. */
export interface Flow {
  destination: string;
  accepted: number;
  delivered: number;
  filtered: number;
  waiting: number;
}

interface Reading {
  step: number;
  flows: Flow[];
}

const MIGRATIONS = ["CREATE TABLE readings (step INTEGER PRIMARY KEY, flows TEXT NOT NULL)"];

/** The last hour, as readings of the totals. A step with no reading is one in which nothing changed. */
export class History {
  readonly #sql: Sql;

  constructor(sql: Sql) {
    migrate(sql, "history", MIGRATIONS);
    this.#sql = sql;
  }

  differsFrom(flows: Flow[]): boolean {
    const [newest] = this.#sql.query<{ flows: string }>("SELECT flows FROM readings ORDER BY step DESC LIMIT 1");
    return (newest?.flows ?? "[]") !== JSON.stringify(flows);
  }

  /** Records the totals at the end of the step that has just ended. */
  add(flows: Flow[], now: number): void {
    const step = stepAt(now);
    this.#sql.transaction(() => {
      this.#sql.query("INSERT OR REPLACE INTO readings VALUES (?, ?)", step, JSON.stringify(flows));
      // The newest reading from before the hour stays, since the hour's first rate is measured from it.
      this.#sql.query(
        "DELETE FROM readings WHERE step < (SELECT max(step) FROM readings WHERE step <= ?)",
        step - STEPS,
      );
    });
  }

  /** For each destination, its rates over the last minute up to its `current` totals, and the hour's points. */
  read<Current extends Flow>(
    current: Current[],
    now: number,
  ): { flow: Current; live: Rates; points: HistoryPoint[] }[] {
    const readings = this.#sql
      .query<{ step: number; flows: string }>("SELECT step, flows FROM readings ORDER BY step")
      .map(({ step, flows }): Reading => ({ step, flows: JSON.parse(flows) }));
    const minuteAgo = stepAt(now - RATE_WINDOW_MS);
    return current.map((flow) => {
      const at = (step: number) => flowAt(readings, flow.destination, step);
      const points = Array.from({ length: STEPS }, (_, index) => {
        const step = stepAt(now) - STEPS + 1 + index;
        const end = at(step);
        return { at: step * STEP_MS, ...ratesAlong([at(step - 1), end], STEP_MS), waiting: end.waiting };
      });
      const minute = Array.from({ length: stepAt(now) - minuteAgo + 1 }, (_, index) => at(minuteAgo + index));
      return { flow, live: ratesAlong([...minute, flow], now - minuteAgo * STEP_MS), points };
    });
  }
}

function emptyFlow(destination: string): Flow {
  return { destination, accepted: 0, delivered: 0, filtered: 0, waiting: 0 };
}

export function endOfStep(now: number): number {
  return (stepAt(now) + 1) * STEP_MS;
}

function stepAt(time: number): number {
  return Math.floor(time / STEP_MS);
}

function flowAt(readings: Reading[], destination: string, step: number): Flow {
  const reading = readings.findLast((each) => each.step <= step);
  return reading?.flows.find((flow) => flow.destination === destination) ?? emptyFlow(destination);
}

/** Totals fall when queues leave a destination or are upgraded, so only the rises count. */
function ratesAlong(flows: Flow[], ms: number): Rates {
  const rate = (field: keyof Rates) =>
    flows.reduce((sum, flow, index) => sum + Math.max(0, flow[field] - (flows[index - 1] ?? flow)[field]), 0) /
    (ms / 1000);
  return { accepted: rate("accepted"), delivered: rate("delivered"), filtered: rate("filtered") };
}
