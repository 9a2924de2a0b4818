import { migrate } from "../../storage/migrate.ts";
import type { Sql } from "../../storage/sql.ts";

const MIGRATIONS = [
  `CREATE TABLE clients (
     id INTEGER PRIMARY KEY,
     tenant TEXT NOT NULL,
     prefix TEXT NOT NULL,        -- of the test run that made it, or empty
     kind TEXT NOT NULL,
     key TEXT NOT NULL,           -- what tells it from the tenant's other clients of its kind
     client_id TEXT NOT NULL,
     name TEXT NOT NULL,
     proofs TEXT NOT NULL,        -- digests of the hashes that authenticate it, separated by spaces
     registered_at INTEGER NOT NULL,
     revoked INTEGER NOT NULL DEFAULT 0,
     UNIQUE (prefix, tenant, kind, key)
   );
   CREATE INDEX clients_by_uuid ON clients (prefix, tenant, client_id COLLATE NOCASE);
   CREATE TABLE client_counts (tenant TEXT PRIMARY KEY, clients INTEGER NOT NULL) WITHOUT ROWID;
   CREATE TABLE last_id (id TEXT NOT NULL);
   INSERT INTO last_id VALUES ('0');
   CREATE TABLE ended_tokens (id INTEGER PRIMARY KEY, until INTEGER NOT NULL);
   CREATE TABLE upstreams (address TEXT PRIMARY KEY, identity TEXT NOT NULL) WITHOUT ROWID;`,
  "ALTER TABLE clients ADD COLUMN origin TEXT NOT NULL DEFAULT '{}'",
];

export function openRegistry(sql: Sql): Sql {
  migrate(sql, "registry", MIGRATIONS);
  return sql;
}
