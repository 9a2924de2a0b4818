import { concatBytes } from "../model/bytes.ts";
import { MiB } from "../model/limits.ts";
import type { Payload, PayloadFormat } from "../model/payload.ts";
import { checksumOf } from "./checksum.ts";
import type { Sql } from "./sql.ts";

/** As much of R2 as an outbox needs. Keys are the outbox's own. */
export interface Bucket {
  put(key: string, bytes: Uint8Array): Promise<void>;
  get(key: string, offset: number, length: number): Promise<Uint8Array | undefined>;
  delete(keys: string[]): Promise<void>;
}

/** The columns that describe a payload, the same for entries and dead letters. */
export interface PayloadRow {
  format: PayloadFormat;
  units: number;
  decodedBytes: number;
  bytes: number;
  checksum: number;
  /** The object that holds the bytes, from `position` on. Null: they are in the row's `body`. */
  object: number | null;
  position: number;
}

export const PAYLOAD_FIELDS = "format, units, decodedBytes, bytes, checksum, object, position";

/** Payloads whose bytes are safe, or will be once `keep` has run in the transaction that stores their rows. */
export interface Placement {
  /** `keep` writes nothing itself. */
  isInRows?: boolean;
  /** For one of the payloads that were placed, returns its row's columns. */
  keep(payload: Payload): PayloadRow & { body: Uint8Array | null };
}

/** The stored bytes are gone or changed. Trying again will not help. */
export class DamageError extends Error {
  /** What was found, if anything. */
  readonly bytes: Uint8Array | undefined;

  constructor(message: string, bytes?: Uint8Array) {
    super(message);
    this.bytes = bytes;
  }
}

// A row may have 2 MB.
const ROW_BYTES = 1.5 * MiB;
const INTENT_MS = 10 * 60_000;
const SWEEP_LIMIT = 500;
const FORMATS: readonly string[] = ["remote-write-1", "remote-write-2", "suse-bundles"] satisfies PayloadFormat[];

/**
 * Keeps payloads in their rows, in chunks, or in R2. An object's row starts as an intent with no references, so that
 * a crash between the put and the commit leaves something to sweep.
 */
export class PayloadStore {
  readonly #sql: Sql;
  readonly #bucket: Bucket | undefined;
  readonly #now: () => number;

  constructor(sql: Sql, bucket: Bucket | undefined, now: () => number) {
    this.#sql = sql;
    this.#bucket = bucket;
    this.#now = now;
  }

  get hasBucket(): boolean {
    return this.#bucket !== undefined;
  }

  /** `cold` payloads go to R2 whatever their size. All of one call share an object, since a put is the dear part. */
  async place(payloads: readonly Payload[], cold: boolean): Promise<Placement> {
    const large = payloads.some(({ bytes }) => bytes.length > ROW_BYTES);
    if (!this.#bucket || payloads.length === 0 || !(cold || large)) {
      return { isInRows: !large, keep: (payload) => this.#keepInDatabase(payload) };
    }
    const object = this.#newObject("r2");
    await this.#bucket.put(String(object), concatBytes(payloads.map(({ bytes }) => bytes)));
    const positions = new Map<Payload, number>();
    let end = 0;
    for (const payload of payloads) {
      positions.set(payload, end);
      end += payload.bytes.length;
    }
    return {
      keep: (payload) => {
        this.#refer(object);
        return describe(payload, object, positions.get(payload) as number, null);
      },
    };
  }

  /** `body` is the row's own, which is asked for only if the bytes are there. */
  async read(row: PayloadRow, body: () => ArrayBuffer | null): Promise<Payload> {
    if (!FORMATS.includes(row.format)) {
      throw new Error(`a stored payload has the format "${row.format}", which only a newer release can read`);
    }
    const bytes = row.object === null ? bytesOf([body()]) : await this.#readObject(row.object, row);
    if (!bytes) throw new DamageError("the stored payload is missing");
    if (checksumOf(bytes) !== row.checksum) {
      throw new DamageError("the stored payload does not match its checksum", bytes);
    }
    return { format: row.format, bytes, decodedBytes: row.decodedBytes, units: row.units };
  }

  /** Call in the transaction that deletes the rows which referred to these objects. */
  release(rows: readonly Pick<PayloadRow, "object">[]): void {
    for (const { object } of rows) {
      if (object === null) continue;
      const [left] = this.#sql.query<{ place: string }>(
        "UPDATE objects SET refs = refs - 1, sweepAt = CASE refs WHEN 1 THEN 0 END WHERE id = ? RETURNING place",
        object,
      );
      if (left?.place !== "chunks") continue;
      this.#sql.query("DELETE FROM chunks WHERE object = ?", object);
      this.#sql.query("DELETE FROM objects WHERE id = ?", object);
    }
  }

  /** When `sweep` next has something to do. */
  sweepAt(): number | undefined {
    if (!this.#bucket) return undefined;
    const first = "SELECT sweepAt FROM objects WHERE sweepAt IS NOT NULL ORDER BY sweepAt LIMIT 1";
    return this.#sql.query<{ sweepAt: number }>(first)[0]?.sweepAt;
  }

  /** Deletes from R2 what was released, and what was put for an intent that expires by `time`. */
  async sweep(time = this.#now()): Promise<void> {
    if (!this.#bucket) return;
    const due = "SELECT id FROM objects WHERE sweepAt <= ? LIMIT ?";
    const ids = this.#sql.query<{ id: number }>(due, time, SWEEP_LIMIT).map(({ id }) => id);
    if (ids.length === 0) return;
    await this.#bucket.delete(ids.map(String));
    this.#sql.query("DELETE FROM objects WHERE id IN (SELECT value FROM json_each(?))", JSON.stringify(ids));
  }

  #keepInDatabase(payload: Payload) {
    if (payload.bytes.length <= ROW_BYTES) return describe(payload, null, 0, payload.bytes);
    const object = this.#newObject("chunks");
    this.#refer(object);
    for (let at = 0; at < payload.bytes.length; at += ROW_BYTES) {
      this.#sql.query("INSERT INTO chunks VALUES (?, ?, ?)", object, at, payload.bytes.subarray(at, at + ROW_BYTES));
    }
    return describe(payload, object, 0, null);
  }

  #newObject(place: "r2" | "chunks"): number {
    const insert = "INSERT INTO objects (place, refs, sweepAt) VALUES (?, 0, ?) RETURNING id";
    return (this.#sql.query(insert, place, this.#now() + INTENT_MS)[0] as { id: number }).id;
  }

  #refer(object: number): void {
    const kept = this.#sql.query(
      "UPDATE objects SET refs = refs + 1, sweepAt = NULL WHERE id = ? AND (refs > 0 OR sweepAt > ?) RETURNING id",
      object,
      this.#now(),
    );
    if (kept.length === 0) throw new Error("R2 took so long to store a payload that it may have been swept");
  }

  async #readObject(object: number, row: PayloadRow): Promise<Uint8Array | undefined> {
    const statement = "SELECT body FROM chunks WHERE object = ? ORDER BY position";
    const chunks = bytesOf(this.#sql.query<{ body: ArrayBuffer }>(statement, object).map(({ body }) => body));
    if (chunks) return chunks;
    if (this.#sql.query("SELECT 1 FROM objects WHERE id = ? AND place = 'r2'", object).length === 0) return undefined;
    if (!this.#bucket) throw new Error("a payload is stored in R2, and the bucket PAYLOADS is no longer bound");
    return this.#bucket.get(String(object), row.position, row.bytes);
  }
}

function bytesOf(blobs: (ArrayBuffer | null)[]): Uint8Array | undefined {
  const parts = blobs.flatMap((blob) => (blob ? new Uint8Array(blob) : []));
  return parts.length > 0 ? concatBytes(parts) : undefined;
}

function describe(payload: Payload, object: number | null, position: number, body: Uint8Array | null) {
  const { format, units, decodedBytes, bytes } = payload;
  return { format, units, decodedBytes, bytes: bytes.length, checksum: checksumOf(bytes), object, position, body };
}
