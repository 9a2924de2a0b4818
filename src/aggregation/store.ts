import { migrate } from "../storage/migrate.ts";
import { RecordLog } from "../storage/record-log.ts";
import type { Sql } from "../storage/sql.ts";
import type { RuleFigures } from "./report.ts";
import type { LogEntry } from "./rule-set.ts";
import type { RuleHeader } from "./rule-state.ts";

const MIGRATIONS = [
  `CREATE TABLE aggregation_streams (id INTEGER PRIMARY KEY, state TEXT NOT NULL);
   CREATE TABLE aggregation_log (id INTEGER PRIMARY KEY, bytes BLOB NOT NULL);
   CREATE TABLE aggregation_results (id INTEGER PRIMARY KEY, bytes BLOB NOT NULL);
   CREATE TABLE aggregation_uptime (id INTEGER PRIMARY KEY, ms REAL NOT NULL, at REAL NOT NULL);`,
];

/** One tenant's data for one destination: all that must be known of it while its rules are not in memory. */
export interface Stream {
  /** The number of its lists in the log and among the results. */
  id: number;
  tenant: string;
  destination: string;
  /** No window can be sent before this time. Absent while none is open. */
  dueAt?: number | undefined;
  heardAt: number;
  /** The object's uptime that does not count for this tenant, because it was refused: in all before, and lately. */
  refusedMs: number;
  refusal?: { from: number; until: number } | undefined;
  /** By the rule's id, as of the last time that windows were sent. */
  figures: Record<string, RuleFigures>;
}

/** Time that the object has been running, as of the relay's time `at`. */
export interface Uptime {
  ms: number;
  at: number;
}

/** Whether this object aggregates. Asking makes no table. */
export function hasAggregation(sql: Sql): boolean {
  return sql.query("SELECT 1 FROM sqlite_master WHERE name = 'aggregation_streams'").length > 0;
}

export class AggregationStore {
  readonly log: RecordLog<LogEntry>;
  /** Blocks of `writeResults`, until the destination's queue has them. */
  readonly results: RecordLog<Pick<RuleHeader, "plan" | "forced">>;

  constructor(readonly sql: Sql) {
    migrate(sql, "aggregation", MIGRATIONS);
    this.log = new RecordLog(sql, "aggregation_log");
    this.results = new RecordLog(sql, "aggregation_results");
  }

  streams(): Stream[] {
    return this.sql
      .query<{ state: string }>("SELECT state FROM aggregation_streams")
      .map(({ state }) => JSON.parse(state));
  }

  save(stream: Stream): void {
    this.sql.query("INSERT OR REPLACE INTO aggregation_streams VALUES (?, ?)", stream.id, JSON.stringify(stream));
  }

  erase({ id }: Stream): void {
    this.sql.transaction(() => {
      this.log.remove(id);
      this.sql.query("DELETE FROM aggregation_streams WHERE id = ?", id);
    });
  }

  uptime(): Uptime | undefined {
    return this.sql.query<Uptime>("SELECT ms, at FROM aggregation_uptime")[0];
  }

  saveUptime({ ms, at }: Uptime): void {
    this.sql.query("INSERT OR REPLACE INTO aggregation_uptime VALUES (1, ?, ?)", ms, at);
  }
}
