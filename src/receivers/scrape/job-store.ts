import type { TokenCache, UploadToken } from "../../exporters/telemeter/exporter.ts";
import type { LastRun } from "../../runtime/scraper.ts";
import { migrate } from "../../storage/migrate.ts";
import type { Sql } from "../../storage/sql.ts";

const MIGRATIONS = ["CREATE TABLE job (key TEXT PRIMARY KEY, json TEXT NOT NULL) WITHOUT ROWID"];

interface Stored {
  /** `settings` is a digest of the job's configuration. */
  identity: { name: string; settings: string };
  lastRun: LastRun;
  token: UploadToken;
}

/** What one scrape job remembers. Its object is usually evicted between two runs. */
export class JobStore implements TokenCache {
  constructor(private readonly sql: Sql) {
    migrate(sql, "scrape", MIGRATIONS);
  }

  get<Key extends keyof Stored>(key: Key): Stored[Key] | undefined {
    const [row] = this.sql.query<{ json: string }>("SELECT json FROM job WHERE key = ?", key);
    return row && JSON.parse(row.json);
  }

  set<Key extends keyof Stored>(key: Key, value: Stored[Key] | undefined): void {
    if (value === undefined) this.sql.query("DELETE FROM job WHERE key = ?", key);
    else this.sql.query("INSERT OR REPLACE INTO job VALUES (?, ?)", key, JSON.stringify(value));
  }

  clear(): void {
    this.sql.query("DELETE FROM job");
  }

  token(): UploadToken | undefined {
    return this.get("token");
  }

  keepToken(token: UploadToken | undefined): void {
    this.set("token", token);
  }
}
