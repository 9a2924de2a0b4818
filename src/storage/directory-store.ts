import { migrate } from "./migrate.ts";
import type { Refusal } from "./outbox/state.ts";
import type { Sql } from "./sql.ts";

const MIGRATIONS = [
  `CREATE TABLE outboxes (name TEXT PRIMARY KEY) WITHOUT ROWID;
   CREATE TABLE pauses (destination TEXT, tenant TEXT, PRIMARY KEY (destination, tenant)) WITHOUT ROWID;
   CREATE TABLE partial_writes (destination TEXT PRIMARY KEY, at INTEGER NOT NULL, status INTEGER NOT NULL,
     reason TEXT NOT NULL) WITHOUT ROWID;
   CREATE TABLE upgraded (format INTEGER PRIMARY KEY);`,
];

/** In place of a tenant's name: the whole destination. */
export const EVERY_TENANT = "";

export type PartialWrite = Refusal & { at: number };

export class DirectoryStore {
  readonly #sql: Sql;

  constructor(sql: Sql) {
    this.#sql = sql;
    migrate(sql, "outboxes", MIGRATIONS);
  }

  outboxes(): string[] {
    return this.#sql.query<{ name: string }>("SELECT name FROM outboxes").map(({ name }) => name);
  }

  addOutbox(name: string): void {
    this.#sql.query("INSERT OR IGNORE INTO outboxes VALUES (?)", name);
  }

  pausedTenants(destination: string): string[] {
    const rows = this.#sql.query<{ tenant: string }>("SELECT tenant FROM pauses WHERE destination = ?", destination);
    return rows.map(({ tenant }) => tenant);
  }

  setPaused(destination: string, tenant: string, paused: boolean): void {
    const statement = paused
      ? "INSERT OR IGNORE INTO pauses VALUES (?, ?)"
      : "DELETE FROM pauses WHERE destination = ? AND tenant = ?";
    this.#sql.query(statement, destination, tenant);
  }

  /** The last of a proxied destination, which has no queue to keep it. */
  partialWrite(destination: string): PartialWrite | undefined {
    const statement = "SELECT at, status, reason FROM partial_writes WHERE destination = ?";
    return this.#sql.query<PartialWrite>(statement, destination)[0];
  }

  setPartialWrite(destination: string, { at, status, reason }: PartialWrite): void {
    this.#sql.query("INSERT OR REPLACE INTO partial_writes VALUES (?, ?, ?, ?)", destination, at, status, reason);
  }

  /** Whether every outbox of format 1 has a queue that is waiting for its data. */
  get isUpgraded(): boolean {
    return this.#sql.query("SELECT 1 FROM upgraded").length > 0;
  }

  noteUpgraded(): void {
    this.#sql.query("INSERT OR IGNORE INTO upgraded VALUES (1)");
  }
}
