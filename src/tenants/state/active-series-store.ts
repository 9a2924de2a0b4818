import { LRUCache } from "lru-cache";
import { KiB, MiB } from "../../model/limits.ts";
import { SeriesSet } from "../../policy/limits/series-set.ts";
import { migrate } from "../../storage/migrate.ts";
import type { Sql } from "../../storage/sql.ts";
import type { SeriesAdmission } from "./api.ts";

const WINDOW_MS = 10 * 60_000;
/** Past this many active series, the list of them is not sent to isolates. */
const LARGEST_SHARED = 500_000;
const LOADED_BYTES = 32 * MiB;
/** A small tenant is quickly read again. Counting it as this large keeps few of them in memory. */
const SMALLEST_LOADED = 512 * KiB;

// A row holds the little-endian fingerprints that one request was the first of its window to bring.
const MIGRATIONS = [
  `CREATE TABLE tenant_series (
     tenant TEXT NOT NULL, window INTEGER NOT NULL, part INTEGER NOT NULL, fingerprints BLOB NOT NULL,
     PRIMARY KEY (tenant, window, part)
   ) WITHOUT ROWID`,
];

export interface SeriesRow {
  window: number;
  fingerprints: ArrayBuffer;
}

interface Loaded {
  window: number;
  active: SeriesSet;
  seenInWindow: SeriesSet;
}

/** A series is active during the window in which it was seen, and the next. */
export function windowAt(now: number): number {
  return Math.floor(now / WINDOW_MS);
}

/** The one count of each tenant's active series. */
export class ActiveSeriesStore {
  readonly #loaded = new LRUCache<string, Loaded>({
    maxSize: LOADED_BYTES,
    sizeCalculation: ({ active }) => Math.min(LOADED_BYTES, Math.max(SMALLEST_LOADED, 2 * active.bytes)),
  });

  constructor(private readonly sql: Sql) {
    migrate(sql, "tenants' series", MIGRATIONS);
  }

  admit(tenant: string, fingerprints: Uint32Array, limit: number, now: number): SeriesAdmission {
    const loaded = this.#load(tenant, windowAt(now));
    const { window, active, seenInWindow } = loaded;
    // If the row cannot be written, the sets must not be kept either.
    this.#loaded.delete(tenant);
    const admitted = new Uint8Array(fingerprints.length);
    const fresh: number[] = [];
    fingerprints.forEach((fingerprint, index) => {
      if (active.size >= limit && !active.has(fingerprint)) return;
      admitted[index] = 1;
      if (!seenInWindow.has(fingerprint)) fresh.push(fingerprint);
      active.add(fingerprint);
      seenInWindow.add(fingerprint);
    });
    if (fresh.length > 0) this.add(tenant, { window, fingerprints: Uint32Array.from(fresh).buffer });
    this.#loaded.set(tenant, loaded);
    const share = admitted.includes(0) && active.size <= LARGEST_SHARED;
    return { admitted, count: active.size, active: share ? active.values() : undefined };
  }

  /** What `admit` would say. */
  inspect(tenant: string, fingerprints: Uint32Array, limit: number, now: number): SeriesAdmission {
    const { active } = this.#load(tenant, windowAt(now));
    const added = new SeriesSet();
    const admitted = Uint8Array.from(fingerprints, (fingerprint) => {
      if (!active.has(fingerprint) && active.size + added.size < limit) added.add(fingerprint);
      return Number(active.has(fingerprint) || added.has(fingerprint));
    });
    return { admitted, count: active.size };
  }

  add(tenant: string, { window, fingerprints }: SeriesRow): void {
    this.sql.query(
      `INSERT INTO tenant_series
       SELECT ?1, ?2, coalesce(max(part) + 1, 0), ?3 FROM tenant_series WHERE tenant = ?1 AND window = ?2`,
      ...[tenant, window, fingerprints],
    );
  }

  #load(tenant: string, window: number): Loaded {
    const cached = this.#loaded.get(tenant);
    if (cached && cached.window >= window) return cached;
    const loaded = { window, active: new SeriesSet(), seenInWindow: new SeriesSet() };
    this.sql.query("DELETE FROM tenant_series WHERE tenant = ? AND window < ?", tenant, window - 1);
    const query = "SELECT window, fingerprints FROM tenant_series WHERE tenant = ?";
    for (const row of this.sql.query<SeriesRow>(query, tenant)) {
      const fingerprints = new Uint32Array(row.fingerprints);
      loaded.active.addAll(fingerprints);
      if (row.window >= window) loaded.seenInWindow.addAll(fingerprints);
    }
    this.#loaded.set(tenant, loaded);
    return loaded;
  }
}
