import { migrate } from "../../storage/migrate.ts";
import type { Sql } from "../../storage/sql.ts";
import type { Segment } from "./segment.ts";

// The small columns come first, so that SQLite reads them without walking the payload. AUTOINCREMENT is not used: it
// would cost a row write.
const MIGRATIONS = [
  `CREATE TABLE segments (
     id INTEGER PRIMARY KEY,
     part TEXT NOT NULL,
     received_at INTEGER NOT NULL,
     series INTEGER NOT NULL,
     entries BLOB NOT NULL,
     payload BLOB NOT NULL
   );
   CREATE INDEX segments_by_part ON segments (part)`,
];

export interface SegmentRow {
  id: number;
  receivedAt: number;
  series: number;
}

export interface StoredEntries {
  buffer: ArrayBuffer;
  receivedAt: number;
}

/** The rows of one HeldSamples object. */
export class HeldStore {
  constructor(private readonly sql: Sql) {
    migrate(sql, "held", MIGRATIONS);
  }

  transaction(work: () => void): void {
    this.sql.transaction(work);
  }

  insert(partition: string, receivedAt: number, { series, entries, payload }: Segment): void {
    this.sql.query(
      "INSERT INTO segments VALUES (NULL, ?, ?, ?, ?, ?)",
      partition,
      receivedAt,
      series,
      entries,
      payload,
    );
  }

  replace(id: number, { series, entries, payload }: Segment): void {
    this.sql.query(
      "UPDATE segments SET series = ?, entries = ?, payload = ? WHERE id = ?",
      series,
      entries,
      payload,
      id,
    );
  }

  remove(id: number): void {
    this.sql.query("DELETE FROM segments WHERE id = ?", id);
  }

  removePartition(partition: string): void {
    this.sql.query("DELETE FROM segments WHERE part = ?", partition);
  }

  removeUpTo(receivedAt: number): void {
    this.sql.query("DELETE FROM segments WHERE received_at <= ?", receivedAt);
  }

  oldestReceivedAt(): number | undefined {
    return this.sql.query<{ at: number | null }>("SELECT min(received_at) AS at FROM segments")[0]?.at ?? undefined;
  }

  shownPartitions(): string[] {
    return this.sql
      .query<{ part: string }>("SELECT DISTINCT part FROM segments WHERE part NOT GLOB 'hidden/*'")
      .map(({ part }) => part);
  }

  /** In the order of their arrival. */
  segmentsAfter(partition: string, receivedAt: number): SegmentRow[] {
    return this.sql.query(
      "SELECT id, received_at AS receivedAt, series FROM segments WHERE part = ? AND received_at > ? ORDER BY id",
      partition,
      receivedAt,
    );
  }

  *entriesOf(rows: readonly SegmentRow[]): Iterable<StoredEntries> {
    for (const { id, receivedAt } of rows) {
      const [row] = this.sql.query<{ entries: ArrayBuffer }>("SELECT entries FROM segments WHERE id = ?", id);
      if (row) yield { buffer: row.entries, receivedAt };
    }
  }

  /** Undefined if the row has changed since it was listed. */
  payloadOf({ id, receivedAt, series }: SegmentRow): Uint8Array | undefined {
    const [row] = this.sql.query<{ payload: ArrayBuffer }>(
      "SELECT payload FROM segments WHERE id = ? AND received_at = ? AND series = ?",
      id,
      receivedAt,
      series,
    );
    return row && new Uint8Array(row.payload);
  }
}
