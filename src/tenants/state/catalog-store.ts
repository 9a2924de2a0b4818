import { MiB } from "../../model/limits.ts";
import type { FamilyMetadata } from "../../model/series.ts";
import { migrate } from "../../storage/migrate.ts";
import type { Sql } from "../../storage/sql.ts";
import type { CatalogUpdate } from "./api.ts";

/** For one tenant: about 15,000 families. Past it, those that changed longest ago go. */
export const CATALOG_BYTES = 2 * MiB;

const MIGRATIONS = [
  `CREATE TABLE families (
    revision INTEGER PRIMARY KEY AUTOINCREMENT,
    family TEXT NOT NULL UNIQUE, type INTEGER NOT NULL, help TEXT NOT NULL, unit TEXT NOT NULL, bytes INTEGER NOT NULL
  )`,
];

export function sizeOf({ family, help, unit }: FamilyMetadata): number {
  return family.length + help.length + unit.length + 32;
}

/** The latest 1.0 metadata of each of a tenant's metric families. */
export class CatalogStore {
  constructor(private readonly sql: Sql) {
    migrate(sql, "metadata", MIGRATIONS);
  }

  sync(families: FamilyMetadata[], since: number): CatalogUpdate {
    if (families.length > 0) this.sql.transaction(() => this.#store(families));
    const rows = this.sql.query<FamilyMetadata & { revision: number }>(
      "SELECT revision, family, type, help, unit FROM families WHERE revision > ? ORDER BY revision",
      since,
    );
    return { revision: rows.at(-1)?.revision ?? since, families: rows.map(({ revision: _, ...family }) => family) };
  }

  #store(families: FamilyMetadata[]): void {
    for (const entry of families) {
      this.sql.query(
        `INSERT OR REPLACE INTO families (family, type, help, unit, bytes) SELECT ?1, ?2, ?3, ?4, ?5
         WHERE NOT EXISTS (SELECT 1 FROM families WHERE family = ?1 AND type = ?2 AND help = ?3 AND unit = ?4)`,
        ...[entry.family, entry.type, entry.help, entry.unit, sizeOf(entry)],
      );
    }
    this.sql.query(
      `DELETE FROM families WHERE revision IN (
         SELECT revision FROM (SELECT revision, sum(bytes) OVER (ORDER BY revision DESC) AS total FROM families)
         WHERE total > ?)`,
      CATALOG_BYTES,
    );
  }
}
