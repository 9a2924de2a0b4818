import type { Sql } from "./sql.ts";

/** What an object knows of backups and restores. A restore replaces every table but those named `backup_…`. */
export class BackupState {
  constructor(private readonly sql: Sql) {
    sql.query("CREATE TABLE IF NOT EXISTS backup_state (name TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID");
  }

  get<Value>(name: string): Value | undefined {
    const [row] = this.sql.query<{ json: string }>("SELECT json FROM backup_state WHERE name = ?", name);
    return row && JSON.parse(row.json);
  }

  set(name: string, value: unknown): void {
    if (value === undefined) this.sql.query("DELETE FROM backup_state WHERE name = ?", name);
    else this.sql.query("INSERT OR REPLACE INTO backup_state VALUES (?, ?)", name, JSON.stringify(value));
  }

  /** The id of the restore that last replaced the object's tables. */
  get restoredBy(): string | undefined {
    return this.get("restoredBy");
  }
}
