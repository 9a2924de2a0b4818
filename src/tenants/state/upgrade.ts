// Release 0.1 kept each tenant's state in an object named after the tenant. This moves it into the shared objects.
import type { FamilyMetadata } from "../../model/series.ts";
import type { Sql } from "../../storage/sql.ts";
import type { SeriesRow } from "./active-series-store.ts";
import type { Replica } from "./api.ts";

export interface ReleasedState {
  series: SeriesRow[];
  replicas: (Replica & { seenAt: number })[];
  families: FamilyMetadata[];
}

/** Reads a tenant's own object. One that was never used has no tables. */
export function readReleased(sql: Sql): ReleasedState {
  const tables = sql.query<{ name: string }>("SELECT name FROM sqlite_master").map(({ name }) => name);
  const rows = <Row>(columns: string, table: string) =>
    tables.includes(table) ? sql.query<Row>(`SELECT ${columns} FROM ${table} ORDER BY rowid`) : [];
  return {
    series: rows("window, fingerprints", "active_series"),
    replicas: rows("cluster, replica, seen_at AS seenAt", "kept_replicas"),
    families: rows("family, type, help, unit", "families"),
  };
}

/**
 * For the Ledger: the tenants that it had counted when this release first opened it. Opening an object costs files and
 * memory even if it is empty, so only these are looked for, and on a new relay there are none.
 */
export function releasedTenants(sql: Sql, counted: () => string[]): () => string[] {
  once(sql, "released_tenants", "(name TEXT NOT NULL)", () => {
    for (const name of new Set(counted())) sql.query("INSERT INTO released_tenants VALUES (?)", name);
  });
  return () => sql.query<{ name: string }>("SELECT name FROM released_tenants").map(({ name }) => name);
}

export interface UpgradeDependencies {
  /** The released tenants that share an object with this one, and whose settings give them any state. */
  neighboursOf(tenant: string): Promise<string[]>;
  read(tenant: string): Promise<ReleasedState>;
  /** Called inside a transaction. */
  adopt(tenant: string, state: ReleasedState): void;
  /** Empties and closes the tenant's own object. */
  erase(tenant: string): Promise<void>;
  /** Has `moveSome` called soon, even after a crash. */
  schedule(): Promise<void>;
}

const MOVED_PER_STEP = 8;

/** One shared object's part of the move. It opens one old object at a time, and may be killed at any point. */
export class Upgrade {
  #listed: boolean;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly sql: Sql,
    private readonly dependencies: UpgradeDependencies,
  ) {
    this.#listed = hasTable(sql, "unmoved");
  }

  /** Nothing if the tenant's state is here already. Otherwise it is moved ahead of those that have not asked. */
  ensure(tenant: string): Promise<void> | undefined {
    if (this.#listed && this.#copied(tenant) !== 0) return undefined;
    return this.#inTurn(async () => {
      if (!this.#listed) await this.#list(tenant);
      await this.#move(tenant);
    });
  }

  async moveSome(): Promise<void> {
    if (!this.#listed) return;
    const rows = this.sql.query<{ tenant: string }>("SELECT tenant FROM unmoved LIMIT ?", MOVED_PER_STEP);
    if (rows.length > 0) await this.dependencies.schedule();
    for (const { tenant } of rows) await this.#inTurn(() => this.#move(tenant));
  }

  async #list(tenant: string): Promise<void> {
    const names = await this.dependencies.neighboursOf(tenant);
    if (names.length > 0) await this.dependencies.schedule();
    once(this.sql, "unmoved", "(tenant TEXT PRIMARY KEY, copied INTEGER NOT NULL) WITHOUT ROWID", () => {
      for (const name of names) this.sql.query("INSERT INTO unmoved VALUES (?, 0)", name);
    });
    this.#listed = true;
  }

  async #move(tenant: string): Promise<void> {
    const copied = this.#copied(tenant);
    if (copied === undefined) return;
    if (copied === 0) {
      const state = await this.dependencies.read(tenant);
      this.sql.transaction(() => {
        this.dependencies.adopt(tenant, state);
        this.sql.query("UPDATE unmoved SET copied = 1 WHERE tenant = ?", tenant);
      });
    }
    // The runtime holds this call back until the copy is on disk.
    await this.dependencies.erase(tenant);
    this.sql.query("DELETE FROM unmoved WHERE tenant = ?", tenant);
  }

  #copied(tenant: string): number | undefined {
    return this.sql.query<{ copied: number }>("SELECT copied FROM unmoved WHERE tenant = ?", tenant)[0]?.copied;
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#turn.then(work);
    this.#turn = done.catch(() => {});
    return done;
  }
}

function hasTable(sql: Sql, name: string): boolean {
  return sql.query("SELECT 1 FROM sqlite_master WHERE name = ?", name).length > 0;
}

/** Creates and fills a table, both or neither. */
function once(sql: Sql, table: string, columns: string, fill: () => void): void {
  if (hasTable(sql, table)) return;
  sql.transaction(() => {
    sql.query(`CREATE TABLE ${table} ${columns}`);
    fill();
  });
}
