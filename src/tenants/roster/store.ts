import type { TenantSettings } from "../../api/tenants.ts";
import { duration } from "../../config/values.ts";
import { migrate } from "../../storage/migrate.ts";
import type { Sql } from "../../storage/sql.ts";
import { type StoredToken, stateOf, type TenantRecord } from "./record.ts";

const MIGRATIONS = [
  `CREATE TABLE tenants (
     version INTEGER PRIMARY KEY AUTOINCREMENT,  -- new with every change
     name TEXT NOT NULL UNIQUE,
     record TEXT,                                -- JSON; null once deleted, so that isolates hear of that too
     expect_ms INTEGER
   );
   CREATE INDEX tenants_by_expectation ON tenants (expect_ms) WHERE expect_ms > 0;`,
];

export const ROWS_A_PAGE = 500;
export const MOST_ACTIVE_TOKENS = 20;
/** An ended token is kept so that a sender who still uses it can be named. */
const MOST_ENDED_TOKENS = 10;

export interface RosterRow {
  version: number;
  name: string;
  record: string | null;
}

export type SettingsPatch = { [Key in keyof TenantSettings]?: TenantSettings[Key] | null };

export function patched(settings: TenantSettings | undefined, patch: SettingsPatch): TenantSettings {
  return Object.fromEntries(Object.entries({ ...settings, ...patch }).filter(([, value]) => value !== null));
}

/** The tenants and tokens that were made through the API. Every method is safe to repeat. */
export class RosterStore {
  constructor(private readonly sql: Sql) {
    migrate(sql, "tenants", MIGRATIONS);
  }

  since(version: number): RosterRow[] {
    const query = "SELECT version, name, record FROM tenants WHERE version > ? ORDER BY version LIMIT ?";
    return this.sql.query<RosterRow>(query, version, ROWS_A_PAGE);
  }

  /** False if the name is taken. Tokens that were made for a file's tenant of that name do not carry over. */
  add(name: string, settings: TenantSettings, token: StoredToken): boolean {
    const present = this.#read(name);
    if (present?.createdAt !== undefined) return present.tokens.some(({ id }) => id === token.id);
    this.#write(name, { createdAt: token.createdAt, settings, tokens: [token] });
    return true;
  }

  change(name: string, patch: SettingsPatch): void {
    const record = this.#read(name);
    if (record?.createdAt !== undefined) this.#write(name, { ...record, settings: patched(record.settings, patch) });
  }

  remove(name: string): void {
    this.#write(name, undefined);
  }

  /** False if it has as many as it may. */
  addToken(name: string, token: StoredToken): boolean {
    const record = this.#read(name) ?? { tokens: [] };
    if (record.tokens.some(({ id }) => id === token.id)) return true;
    const ended = record.tokens.filter((each) => stateOf(each, token.createdAt) !== "active");
    if (record.tokens.length - ended.length >= MOST_ACTIVE_TOKENS) return false;
    const forgotten = ended.slice(0, -MOST_ENDED_TOKENS);
    this.#write(name, { ...record, tokens: [...record.tokens.filter((each) => !forgotten.includes(each)), token] });
    return true;
  }

  revokeToken(name: string, id: string, derived: boolean): StoredToken | undefined {
    const record = this.#read(name);
    const token = record?.tokens.find((each) => each.id === id);
    if (!record || !token) return undefined;
    token.revokedAt ??= Date.now();
    if (derived) record.ended = [...new Set(record.ended).add(id)];
    this.#write(name, record);
    return token;
  }

  /** The least `expect_data_every` that a tenant here sets for itself. */
  shortestExpectationMs(): number | undefined {
    const [row] = this.sql.query<{ ms: number | null }>("SELECT min(expect_ms) AS ms FROM tenants WHERE expect_ms > 0");
    return row?.ms ?? undefined;
  }

  #read(name: string): TenantRecord | undefined {
    const [row] = this.sql.query<RosterRow>("SELECT record FROM tenants WHERE name = ?", name);
    return row?.record ? JSON.parse(row.record) : undefined;
  }

  #write(name: string, record: TenantRecord | undefined): void {
    this.sql.query(
      "INSERT OR REPLACE INTO tenants (name, record, expect_ms) VALUES (?, ?, ?)",
      ...[name, record ? JSON.stringify(record) : null, duration.parse(record?.settings?.expect_data_every ?? 0)],
    );
  }
}
