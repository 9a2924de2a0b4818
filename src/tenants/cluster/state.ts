import type { ClusterStatus } from "../../api/clusters.ts";
import { LIMITS } from "../../model/limits.ts";
import { migrate } from "../../storage/migrate.ts";
import type { Sql } from "../../storage/sql.ts";

const MIGRATIONS = [
  `CREATE TABLE clusters (
     id TEXT PRIMARY KEY,
     owner TEXT,
     uploaded_at INTEGER,
     series INTEGER,
     drift_ms INTEGER
   ) WITHOUT ROWID`,
];

export type Upload = NonNullable<ClusterStatus["lastUpload"]>;

/** A `ticket` is unique to an upload, which makes each call safe to repeat. */
export interface ClusterApi {
  /** Gives those of the ids that are free to `tenant`. Returns the owner of each. */
  claim(ids: string[], tenant: string): string[];
  /** Takes the cluster's turn, and returns 0; or returns the milliseconds until it may upload. */
  beginUpload(id: string, ticket: string): number;
  /** With no `upload` it failed, and the turn is given back. */
  endUpload(id: string, ticket: string, upload: Upload | undefined): void;
  status(id: string): ClusterStatus | undefined;
}

interface Row {
  owner: string | null;
  at: number | null;
  series: number;
  driftMs: number;
}

/** Longer than an upload can take, for one that never reports back. */
const TURN_MS = 2 * LIMITS.bodyMs;
const BUSY_RETRY_MS = 5000;

/** What all isolates must agree on about a share of the cluster ids. */
export class ClusterState {
  /** Only in memory, so that an upload which died with the relay has used nothing up. */
  private readonly turns = new Map<string, { ticket: string; since: number }>();

  constructor(
    private readonly sql: Sql,
    private readonly now: () => number,
  ) {
    migrate(sql, "clusters", MIGRATIONS);
  }

  /** The id of a tenant that has left the configuration is free again. */
  claim(id: string, tenant: string, exists: (tenant: string) => boolean): string {
    const owner = this.status(id)?.claimedBy;
    if (owner !== undefined && exists(owner)) return owner;
    this.sql.query("INSERT INTO clusters (id, owner) VALUES (?1, ?2) ON CONFLICT DO UPDATE SET owner = ?2", id, tenant);
    return tenant;
  }

  beginUpload(id: string, ticket: string, intervalMs: number): number {
    const now = this.now();
    const turn = this.turns.get(id);
    if (turn?.ticket === ticket) return 0;
    if (turn && now - turn.since < TURN_MS) return Math.min(intervalMs, BUSY_RETRY_MS);
    // Absolute, so that a clock which was set back does not shut a cluster out.
    const sinceLast = Math.abs(now - (this.status(id)?.lastUpload?.at ?? Number.NEGATIVE_INFINITY));
    if (sinceLast < intervalMs) return intervalMs - sinceLast;
    this.turns.set(id, { ticket, since: now });
    return 0;
  }

  endUpload(id: string, ticket: string, upload: Upload | undefined): void {
    if (this.turns.get(id)?.ticket === ticket) this.turns.delete(id);
    if (!upload) return;
    this.sql.query(
      `INSERT INTO clusters (id, uploaded_at, series, drift_ms) VALUES (?1, ?2, ?3, ?4)
       ON CONFLICT DO UPDATE SET uploaded_at = ?2, series = ?3, drift_ms = ?4`,
      id,
      upload.at,
      upload.series,
      upload.driftMs,
    );
  }

  status(id: string): ClusterStatus | undefined {
    const [row] = this.sql.query<Row>(
      "SELECT owner, uploaded_at AS at, series, drift_ms AS driftMs FROM clusters WHERE id = ?",
      id,
    );
    if (!row) return undefined;
    const { owner, at, series, driftMs } = row;
    return { id, claimedBy: owner ?? undefined, lastUpload: at === null ? undefined : { at, series, driftMs } };
  }
}
