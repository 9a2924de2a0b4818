import type { Sql } from "./sql.ts";

/**
 * Brings an object's tables to the newest format. `migrations[n]` turns format n into n + 1; a released one never
 * changes. Data of a later release is refused untouched.
 */
export function migrate(sql: Sql, store: string, migrations: readonly string[]): void {
  sql.transaction(() => {
    sql.query("CREATE TABLE IF NOT EXISTS formats (store TEXT PRIMARY KEY, version INTEGER NOT NULL)");
    const found = sql.query<{ version: number }>("SELECT version FROM formats WHERE store = ?", store)[0]?.version ?? 0;
    if (found > migrations.length) {
      throw new Error(
        `the ${store} store has format ${found}, and this release reads up to ${migrations.length}: run the newer release`,
      );
    }
    if (found === migrations.length) return;
    for (const migration of migrations.slice(found)) sql.query(migration);
    sql.query("INSERT OR REPLACE INTO formats VALUES (?, ?)", store, migrations.length);
  });
}
