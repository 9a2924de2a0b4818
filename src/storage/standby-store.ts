import { migrate } from "./migrate.ts";
import type { Refusal } from "./outbox/state.ts";
import type { Sql } from "./sql.ts";

const MIGRATIONS = ["CREATE TABLE standbys (destination TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID"];

/** What is known of the first `url` of a destination that has a standby. Stored as JSON. */
export interface FirstUrl {
  answeredAt: number;
  /** The failures since then: when they began, and the latest. */
  failing?: Refusal & { since: number; at: number };
}

/** In the directory. Only a relay that has had a standby has its table. */
export class StandbyStore {
  readonly #sql: Sql;

  constructor(sql: Sql) {
    this.#sql = sql;
    migrate(sql, "standbys", MIGRATIONS);
  }

  read(destination: string): FirstUrl {
    const [row] = this.#sql.query<{ json: string }>("SELECT json FROM standbys WHERE destination = ?", destination);
    return row ? JSON.parse(row.json) : { answeredAt: 0 };
  }

  write(destination: string, first: FirstUrl): void {
    this.#sql.query("INSERT OR REPLACE INTO standbys VALUES (?, ?)", destination, JSON.stringify(first));
  }
}
