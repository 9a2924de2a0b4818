import { migrate } from "../../storage/migrate.ts";
import type { Sql } from "../../storage/sql.ts";
import type { Replica } from "./api.ts";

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

  /** For each sender, whether it is kept. */
  elect(senders: Replica[], failoverMs: number, now: number): boolean[] {
    let room: number | undefined;
    const takeRoom = () => {
      room = (room ?? this.#makeRoom(now - failoverMs)) - 1;
      return room >= 0;
    };
    return senders.map(({ cluster, replica }) => {
      const kept = this.kept(cluster, failoverMs, now);
      if (kept !== undefined && kept !== replica) return false;
      if (kept !== undefined || takeRoom()) {
        this.sql.query("INSERT OR REPLACE INTO kept_replicas VALUES (?, ?, ?)", cluster, replica, now);
      }
      return true;
    });
  }

  /** Gives how many more clusters fit. It reads the whole table, so once for a request is enough. */
  #makeRoom(quietSince: number): number {
    this.sql.query("DELETE FROM kept_replicas WHERE seen_at <= ?", quietSince);
    return MOST_CLUSTERS - (this.sql.query<{ n: number }>("SELECT count(*) AS n FROM kept_replicas")[0]?.n ?? 0);
  }
}
