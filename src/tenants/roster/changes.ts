import type { Change } from "../../api/operators.ts";
import { migrate } from "../../storage/migrate.ts";
import type { Sql } from "../../storage/sql.ts";

const MIGRATIONS = ["CREATE TABLE changes (id INTEGER PRIMARY KEY, tenant TEXT, change TEXT NOT NULL)"];

/** Adding a fleet of 10,000 leaves as much again of what came before. */
export const MOST_CHANGES = 20_000;

export interface ChangeQuery {
  tenant?: string;
  before?: number;
  limit: number;
}

/** The record of who changed what through the admin API. */
export class ChangeLog {
  constructor(private readonly sql: Sql) {
    migrate(sql, "changes", MIGRATIONS);
  }

  add(change: Omit<Change, "id">): void {
    this.sql.query("INSERT INTO changes (tenant, change) VALUES (?, ?)", change.tenant ?? null, JSON.stringify(change));
    this.sql.query("DELETE FROM changes WHERE id <= (SELECT max(id) FROM changes) - ?", MOST_CHANGES);
  }

  list({ tenant, before = Number.MAX_SAFE_INTEGER, limit }: ChangeQuery): Change[] {
    const rows = this.sql.query<{ id: number; change: string }>(
      "SELECT id, change FROM changes WHERE id < ?1 AND (?2 IS NULL OR tenant = ?2) ORDER BY id DESC LIMIT ?3",
      ...[before, tenant ?? null, limit],
    );
    return rows.map(({ id, change }) => ({ id, ...JSON.parse(change) }));
  }
}
