import { base64url } from "jose";
import { migrate } from "../../storage/migrate.ts";
import type { Sql } from "../../storage/sql.ts";

export interface KeyringApi {
  signingKey(): string;
}

const MIGRATIONS = ["CREATE TABLE keys (name TEXT PRIMARY KEY, value TEXT NOT NULL)"];

/** The key that signs issued tokens when the configuration names none. It is made on first use. */
export function storedSigningKey(sql: Sql): string {
  migrate(sql, "keyring", MIGRATIONS);
  const [stored] = sql.query<{ value: string }>("SELECT value FROM keys WHERE name = 'signing'");
  if (stored) return stored.value;
  const key = base64url.encode(crypto.getRandomValues(new Uint8Array(32)));
  sql.query("INSERT INTO keys VALUES ('signing', ?)", key);
  return key;
}
