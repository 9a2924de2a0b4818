import { migrate } from "../../storage/migrate.ts";
import type { Sql } from "../../storage/sql.ts";
import type { Replica } from "./api.ts";

/** For one tenant. A cluster past it is not tracked, and all its replicas are kept. */
export const MOST_CLUSTERS = 10_000;

const MIGRATIONS = [
  `CREATE TABLE tenant_replicas (
     tenant TEXT NOT NULL, cluster TEXT NOT NULL, replica TEXT NOT NULL, seen_at INTEGER NOT NULL,
     PRIMARY KEY (tenant, cluster)
   ) WITHOUT ROWID`,
];

/** Which replica each HA cluster of a tenant keeps: the first to send, until it has been quiet for `failoverMs`. */
export class ElectionStore {
  constructor(private readonly sql: Sql) {
    migrate(sql, "tenants' replicas", MIGRATIONS);
  }

  kept(tenant: string, cluster: string, failoverMs: number, now: number): string | undefined {
    const query = "SELECT replica FROM tenant_replicas WHERE tenant = ? AND cluster = ? AND seen_at > ?";
    return this.sql.query<{ replica: string }>(query, tenant, cluster, now - failoverMs)[0]?.replica;
  }

  /** For each sender, the replica that its cluster keeps. */
  elect(tenant: string, senders: Replica[], failoverMs: number, now: number): string[] {
    let room: number | undefined;
    const takeRoom = () => {
      room = (room ?? this.#makeRoom(tenant, now - failoverMs)) - 1;
      return room >= 0;
    };
    return senders.map((sender) => {
      const kept = this.kept(tenant, sender.cluster, failoverMs, now);
      if (kept === undefined ? takeRoom() : kept === sender.replica) this.keep(tenant, sender, now);
      return kept ?? sender.replica;
    });
  }

  keep(tenant: string, { cluster, replica }: Replica, seenAt: number): void {
    this.sql.query("INSERT OR REPLACE INTO tenant_replicas VALUES (?, ?, ?, ?)", tenant, cluster, replica, seenAt);
  }

  /** Gives how many more clusters fit. It reads all of the tenant's rows, so once for a request is enough. */
  #makeRoom(tenant: string, quietSince: number): number {
    this.sql.query("DELETE FROM tenant_replicas WHERE tenant = ? AND seen_at <= ?", tenant, quietSince);
    const [row] = this.sql.query<{ n: number }>("SELECT count(*) AS n FROM tenant_replicas WHERE tenant = ?", tenant);
    return MOST_CLUSTERS - (row?.n ?? 0);
  }
}
