import { migrate } from "../migrate.ts";
import type { Sql } from "../sql.ts";

const PAYLOAD_COLUMNS = `format TEXT NOT NULL, units INTEGER NOT NULL, decodedBytes INTEGER NOT NULL,
  bytes INTEGER NOT NULL, checksum INTEGER NOT NULL, object INTEGER, position INTEGER NOT NULL, body BLOB`;

// An outbox stores:
// - `queues`: a row for each tenant and partition.
// - `entries`, `dead_letters`: a row for each request or bundle, which names its format and has its payload's XXH32.
//   Metrics are a remote write message that is ready to post. A bundle is a line of JSON, and then its items.
// - `objects`, `chunks`: payloads that are not in their rows, in R2 under `v1/OUTBOX_ID/NUMBER` or else in chunks.
// - `journal`, `repeat_keys`: see journal.ts.
// A queue's position names pieces of an entry, so the hashes of a series and of a metric name, and the way that a payload
// is halved, are part of the format. `scripts/save-data-directory.ts` saves a fixture of each new format.
//
// `body` follows the columns that are read without it, so that reading them never walks its overflow pages. A column
// added after it is only walked to when it holds a value.
export const MIGRATIONS = [
  `CREATE TABLE state (id INTEGER PRIMARY KEY, name TEXT NOT NULL, checksum INTEGER NOT NULL, json TEXT NOT NULL);
   CREATE TABLE entries (id INTEGER PRIMARY KEY, at INTEGER NOT NULL, newestMs INTEGER NOT NULL,
     grouping TEXT NOT NULL, key TEXT, summary TEXT, ${PAYLOAD_COLUMNS});
   CREATE TABLE dead_letters (id INTEGER PRIMARY KEY, at INTEGER NOT NULL, newestMs INTEGER NOT NULL,
     grouping TEXT NOT NULL, summary TEXT, status INTEGER NOT NULL, reason TEXT NOT NULL, ${PAYLOAD_COLUMNS});
   CREATE TABLE seen (key TEXT PRIMARY KEY, at INTEGER NOT NULL) WITHOUT ROWID;
   CREATE TABLE objects (id INTEGER PRIMARY KEY AUTOINCREMENT, place TEXT NOT NULL, refs INTEGER NOT NULL,
     sweepAt INTEGER);
   CREATE INDEX objects_to_sweep ON objects (sweepAt) WHERE sweepAt IS NOT NULL;
   CREATE TABLE chunks (object INTEGER, position INTEGER, body BLOB NOT NULL, PRIMARY KEY (object, position));`,
  "ALTER TABLE dead_letters ADD COLUMN key TEXT",
  `ALTER TABLE entries ADD COLUMN filtered TEXT;
   ALTER TABLE dead_letters ADD COLUMN partial INTEGER NOT NULL DEFAULT 0;
   CREATE TABLE settings (name TEXT PRIMARY KEY, value) WITHOUT ROWID;
   CREATE TABLE queues (id INTEGER PRIMARY KEY AUTOINCREMENT, tenant TEXT NOT NULL, partition INTEGER NOT NULL,
     partitions INTEGER NOT NULL);
   CREATE TABLE journal (id INTEGER PRIMARY KEY, checksum INTEGER NOT NULL, json TEXT NOT NULL);
   CREATE TABLE repeat_keys (id INTEGER PRIMARY KEY, at INTEGER NOT NULL, checksum INTEGER NOT NULL,
     json TEXT NOT NULL);`,
];

export function migrateOutbox(sql: Sql): void {
  migrate(sql, "outbox", MIGRATIONS);
}

/** Which queue. A change of `partitions` makes new queues, so that each holds series of one layout only. */
export interface QueueName {
  tenant: string;
  partition: number;
  partitions: number;
}

/** Names the series of one tenant's partition, in whichever queue they are. */
export function scopeOf({ tenant, partition, partitions }: QueueName): string {
  return partitions === 1 ? tenant : `${tenant} ${partition}/${partitions}`;
}
