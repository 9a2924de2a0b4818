import { migrate } from "../../storage/migrate.ts";
import type { Sql } from "../../storage/sql.ts";

const MIGRATIONS = ["CREATE TABLE uptime (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID"];

const MOST_DOWNTIMES = 50;
const BEATS_AN_EXPECTATION = 5;
const SHORTEST_BEAT_MS = 1000;
const LONGEST_BEAT_MS = 30_000;

export type Downtime = [from: number, to: number];

/** What must be known to call a tenant silent, besides when it was last seen. */
export interface Watch {
  downtimes: Downtime[];
  /** When data was first expected of the file's tenants, each time with their names. */
  expectedSince: [at: number, tenants: string[]][];
}

interface Pulse {
  at: number;
  /** Absent while no data is expected of anyone. */
  due?: number;
  downtimes: Downtime[];
}

/**
 * Learns when the relay was down, from an alarm that rang late. That works in every home, where the start of an isolate
 * or of an object tells nothing.
 */
export class Uptime {
  constructor(private readonly sql: Sql) {
    migrate(sql, "uptime", MIGRATIONS);
  }

  /** Gives the time of the next beat. `shortestMs` is the least `expect_data_every`, or infinite. */
  beat(now: number, shortestMs: number): number | undefined {
    const { at, due, downtimes } = this.#pulse();
    if (shortestMs === Number.POSITIVE_INFINITY) {
      if (due !== undefined) this.#write("pulse", { at: now, downtimes });
      return undefined;
    }
    const everyMs = Math.min(LONGEST_BEAT_MS, Math.max(SHORTEST_BEAT_MS, shortestMs / BEATS_AN_EXPECTATION));
    if (due !== undefined && now < due && due <= now + everyMs) return due;
    // Before the first beat nothing is known, so all of that time counts as down.
    if (due === undefined || now - due > due - at) downtimes.push([at, now]);
    this.#write("pulse", { at: now, due: now + everyMs, downtimes: downtimes.slice(-MOST_DOWNTIMES) });
    return now + everyMs;
  }

  /** Given the file's tenants that have `expect_data_every`. */
  expect(tenants: string[], now: number): void {
    const fresh = new Set(tenants);
    const stored = this.#expectedSince();
    const groups = stored.map(([at, names]) => [at, names.filter((name) => fresh.delete(name))] as const);
    const next = [...groups, [now, [...fresh]] as const].filter(([, names]) => names.length > 0);
    if (JSON.stringify(next) !== JSON.stringify(stored)) this.#write("expected", next);
  }

  read(): Watch {
    return { downtimes: this.#pulse().downtimes, expectedSince: this.#expectedSince() };
  }

  #pulse(): Pulse {
    return this.#read<Pulse>("pulse") ?? { at: 0, downtimes: [] };
  }

  #expectedSince(): Watch["expectedSince"] {
    return this.#read<Watch["expectedSince"]>("expected") ?? [];
  }

  #read<Value>(name: string): Value | undefined {
    const [row] = this.sql.query<{ value: string }>("SELECT value FROM uptime WHERE name = ?", name);
    return row && JSON.parse(row.value);
  }

  #write(name: string, value: unknown): void {
    this.sql.query("INSERT OR REPLACE INTO uptime VALUES (?, ?)", name, JSON.stringify(value));
  }
}

/** When a tenant becomes silent. One that was not yet silent when the relay went down gets its whole time again. */
export function silentFrom(heardAt: number, everyMs: number, downtimes: readonly Downtime[]): number {
  return downtimes.reduce((due, [from, to]) => (from < due ? Math.max(due, to + everyMs) : due), heardAt + everyMs);
}
