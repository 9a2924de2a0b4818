import { SeriesSet } from "../../policy/limits/series-set.ts";
import { migrate } from "../../storage/migrate.ts";
import type { Sql } from "../../storage/sql.ts";
import type { SeriesAdmission } from "./api.ts";

const WINDOW_MS = 10 * 60_000;
/** Past this many active series, the list of them is not sent to isolates. */
const LARGEST_SHARED = 500_000;

// A row holds the little-endian fingerprints that one request was the first of its window to bring.
const MIGRATIONS = ["CREATE TABLE active_series (window INTEGER NOT NULL, fingerprints BLOB NOT NULL)"];

/** A series is active during the window in which it was seen, and the next. */
export function windowAt(now: number): number {
  return Math.floor(now / WINDOW_MS);
}

/** The one count of a tenant's active series. */
export class ActiveSeriesStore {
  #window = -1;
  #active = new SeriesSet();
  #seenInWindow = new SeriesSet();

  constructor(private readonly sql: Sql) {
    migrate(sql, "active series", MIGRATIONS);
  }

  admit(fingerprints: Uint32Array, limit: number, now: number): SeriesAdmission {
    this.#enter(windowAt(now));
    const admitted = new Uint8Array(fingerprints.length);
    const fresh: number[] = [];
    fingerprints.forEach((fingerprint, index) => {
      if (this.#active.size >= limit && !this.#active.has(fingerprint)) return;
      admitted[index] = 1;
      if (!this.#seenInWindow.has(fingerprint)) fresh.push(fingerprint);
      this.#active.add(fingerprint);
      this.#seenInWindow.add(fingerprint);
    });
    if (fresh.length > 0) {
      this.sql.query("INSERT INTO active_series VALUES (?, ?)", this.#window, Uint32Array.from(fresh).buffer);
    }
    const share = admitted.includes(0) && this.#active.size <= LARGEST_SHARED;
    return { admitted, count: this.#active.size, active: share ? this.#active.values() : undefined };
  }

  inspect(fingerprints: Uint32Array, limit: number, now: number): SeriesAdmission {
    this.#enter(windowAt(now));
    const count = this.#active.size;
    return { count, admitted: Uint8Array.from(fingerprints, (one) => Number(count < limit || this.#active.has(one))) };
  }

  #enter(window: number): void {
    if (window <= this.#window) return;
    this.#active = new SeriesSet();
    this.#seenInWindow = new SeriesSet();
    this.sql.query("DELETE FROM active_series WHERE window < ?", window - 1);
    for (const row of this.sql.query<{ window: number; fingerprints: ArrayBuffer }>("SELECT * FROM active_series")) {
      for (const fingerprint of new Uint32Array(row.fingerprints)) {
        this.#active.add(fingerprint);
        if (row.window >= window) this.#seenInWindow.add(fingerprint);
      }
    }
    this.#window = window;
  }
}
