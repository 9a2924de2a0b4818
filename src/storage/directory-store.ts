import { migrate } from "./migrate.ts";
import { type Sealed, seal, unseal } from "./sealed.ts";
import type { Sql } from "./sql.ts";

const MIGRATIONS = [
  `CREATE TABLE listings (name TEXT PRIMARY KEY, checksum INTEGER NOT NULL, json TEXT NOT NULL) WITHOUT ROWID;
   CREATE TABLE settings (name TEXT PRIMARY KEY, value INTEGER NOT NULL) WITHOUT ROWID;`,
];

type Setting = "paused" | "fingerprint";

/** What a directory lists, by name: a destination's outboxes, or in the catalogue the destinations. */
export class DirectoryStore<Listing> {
  readonly #sql: Sql;

  constructor(sql: Sql) {
    this.#sql = sql;
    migrate(sql, "directory", MIGRATIONS);
  }

  /** A damaged listing keeps its name, which is enough to ask for a new one. */
  all(): [name: string, listing: Listing | undefined][] {
    const rows = this.#sql.query<Sealed & { name: string }>("SELECT name, checksum, json FROM listings ORDER BY name");
    return rows.map((row) => [row.name, unseal<Listing>(row)]);
  }

  put(name: string, listing: Listing): void {
    const { json, checksum } = seal(listing);
    this.#sql.query("INSERT OR REPLACE INTO listings VALUES (?, ?, ?)", name, checksum, json);
  }

  delete(name: string): void {
    this.#sql.query("DELETE FROM listings WHERE name = ?", name);
  }

  setting(name: Setting): number | undefined {
    return this.#sql.query<{ value: number }>("SELECT value FROM settings WHERE name = ?", name)[0]?.value;
  }

  set(name: Setting, value: number): void {
    this.#sql.query("INSERT OR REPLACE INTO settings VALUES (?, ?)", name, value);
  }
}
