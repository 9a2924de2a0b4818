import { sha256 } from "@noble/hashes/sha2";
import { bytesToHex } from "@noble/hashes/utils";
import { sameMetadata } from "../../codec/batch/catalog.ts";
import { utf8 } from "../../model/bytes.ts";
import { MiB } from "../../model/limits.ts";
import type { FamilyMetadata } from "../../model/series.ts";
import { migrate } from "../../storage/migrate.ts";
import type { Sql } from "../../storage/sql.ts";
import type { Catalog } from "./api.ts";

/** For one tenant: about 15,000 families. Past it, those that changed longest ago go. */
export const CATALOG_BYTES = 2 * MiB;
/** JSON may write a character in six bytes, and a row holds 2 MB. */
const ROW_CHARACTERS = MiB / 4;

// A tenant's rows hold JSON lists of its families, those that changed longest ago first. Most tenants need one.
const MIGRATIONS = [
  `CREATE TABLE tenant_families (
     tenant TEXT NOT NULL, part INTEGER NOT NULL, digest TEXT NOT NULL, families TEXT NOT NULL,
     PRIMARY KEY (tenant, part)
   )`,
];

export function sizeOf({ family, help, unit }: FamilyMetadata): number {
  return family.length + help.length + unit.length + 32;
}

/** The latest 1.0 metadata of each metric family of each tenant. */
export class CatalogStore {
  constructor(private readonly sql: Sql) {
    migrate(sql, "tenants' metadata", MIGRATIONS);
  }

  read(tenant: string, known?: string): Catalog {
    const query = "SELECT digest FROM tenant_families WHERE tenant = ? AND part = 0";
    const digest = this.sql.query<{ digest: string }>(query, tenant)[0]?.digest ?? "";
    return digest === known ? { digest } : { digest, families: this.#families(tenant) };
  }

  store(tenant: string, arrived: FamilyMetadata[]): void {
    if (arrived.length === 0) return;
    const byName = new Map(this.#families(tenant).map((entry) => [entry.family, entry]));
    let changed = false;
    for (const entry of arrived) {
      if (sameMetadata(entry, byName.get(entry.family))) continue;
      byName.delete(entry.family);
      byName.set(entry.family, entry);
      changed = true;
    }
    if (!changed) return;
    const all = [...byName.values()];
    let excess = all.reduce((sum, entry) => sum + sizeOf(entry), -CATALOG_BYTES);
    const kept = all.filter((entry) => {
      const fits = excess <= 0;
      excess -= sizeOf(entry);
      return fits;
    });
    this.sql.transaction(() => this.#write(tenant, kept));
  }

  #families(tenant: string): FamilyMetadata[] {
    return this.sql
      .query<{ families: string }>("SELECT families FROM tenant_families WHERE tenant = ? ORDER BY part", tenant)
      .flatMap(({ families }) => JSON.parse(families) as FamilyMetadata[]);
  }

  #write(tenant: string, families: FamilyMetadata[]): void {
    // Isolates share catalogs between tenants by this, so no sender must be able to make two collide.
    const lines = families.map(({ family, type, help, unit }) => JSON.stringify([family, type, help, unit]));
    const digest = bytesToHex(sha256(utf8(lines.sort().join("\n"))));
    let characters = 0;
    const parts: FamilyMetadata[][] = [];
    for (const entry of families) {
      if (characters >= parts.length * ROW_CHARACTERS) parts.push([]);
      parts.at(-1)?.push(entry);
      characters += sizeOf(entry);
    }
    this.sql.query("DELETE FROM tenant_families WHERE tenant = ?", tenant);
    parts.forEach((part, index) => {
      this.sql.query("INSERT INTO tenant_families VALUES (?, ?, ?, ?)", tenant, index, digest, JSON.stringify(part));
    });
  }
}
