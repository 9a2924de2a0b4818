import { migrate } from "../../storage/migrate.ts";
import type { Sql } from "../../storage/sql.ts";
import type { Replica } from "../tenant-state.ts";

/** For one tenant. A cluster past it is not tracked, and all its replicas are kept. */
export const MOST_CLUSTERS = 10_000;

const MIGRATIONS = [
  "CREATE TABLE kept_replicas (cluster TEXT PRIMARY KEY, replica TEXT NOT NULL, seen_at INTEGER NOT NULL)",
];

/** Which replica each of a tenant's HA clusters keeps: the first to send, until it has been quiet for `failoverMs`. */
export class ElectionStore {
  constructor(private readonly sql: Sql) {
    migrate(sql, "kept replicas", MIGRATIONS);
  }

  kept(cluster: string, failoverMs: number, now: number): string | undefined {
    const query = "SELECT replica FROM kept_replicas WHERE cluster = ? AND seen_at > ?";
    return this.sql.query<{ replica: string }>(query, cluster, now - failoverMs)[0]?.replica;
  }

  elect({ cluster, replica }: Replica, failoverMs: number, now: number): boolean {
    const kept = this.kept(cluster, failoverMs, now);
    if (kept !== undefined && kept !== replica) return false;
    if (kept !== undefined || this.#makeRoom(now - failoverMs)) {
      this.sql.query("INSERT OR REPLACE INTO kept_replicas VALUES (?, ?, ?)", cluster, replica, now);
    }
    return true;
  }

  #makeRoom(quietSince: number): boolean {
    const hasRoom = () =>
      (this.sql.query<{ n: number }>("SELECT count(*) AS n FROM kept_replicas")[0]?.n ?? 0) < MOST_CLUSTERS;
    if (!hasRoom()) this.sql.query("DELETE FROM kept_replicas WHERE seen_at <= ?", quietSince);
    return hasRoom();
  }
}
