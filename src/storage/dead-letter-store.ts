import type { Refusal } from "./outbox-state.ts";
import type { Entry } from "./outbox-store.ts";
import { PAYLOAD_FIELDS, type PayloadRow } from "./payload-store.ts";
import type { Sql, SqlValue } from "./sql.ts";

export interface StoredDeadLetter extends PayloadRow, Refusal {
  at: number;
}

export interface DeadLetterQuery {
  /** Ids above `after`, up to `through`. */
  after: number;
  through?: number;
  status?: number;
  /** A part of the reason. */
  reason?: string;
  limit: number;
}

type Head = Refusal & { id: number; at: number };

const CARRIED = "newestMs, grouping, key, summary";
const INSERT = `INSERT INTO dead_letters (id, at, status, reason, ${CARRIED}, ${PAYLOAD_FIELDS}, body)`;

/** The `dead_letters` table of an outbox. Changes belong inside `OutboxStore.update`. */
export class DeadLetterStore {
  readonly #sql: Sql;

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  insert({ id, at, status, reason }: Head, from: Entry, payload: SqlValue[]): void {
    const values = [id, at, status, reason, from.newestMs, from.grouping, from.key, from.summary, ...payload];
    this.#sql.query(`${INSERT} VALUES (${values.map(() => "?")})`, ...values);
  }

  /** Copies an entry as it is stored. The dead letter takes over its reference to an object. */
  copyEntry({ id, at, status, reason }: Head, entry: number, units: number): void {
    const payload = PAYLOAD_FIELDS.replace("units", "?");
    const copy = `${INSERT} SELECT ?, ?, ?, ?, ${CARRIED}, ${payload}, body FROM entries WHERE id = ?`;
    this.#sql.query(copy, id, at, status, reason, units, entry);
  }

  /** Turns a dead letter into the entry `entry`. */
  requeue(id: number, entry: number, at: number): void {
    const fields = `${CARRIED}, ${PAYLOAD_FIELDS}, body`;
    const copy = `INSERT INTO entries (id, at, ${fields}) SELECT ?, ?, ${fields} FROM dead_letters WHERE id = ?`;
    this.#sql.query(copy, entry, at, id);
    this.delete(id);
  }

  find({ after, through = Number.MAX_SAFE_INTEGER, status, reason = "", limit }: DeadLetterQuery): StoredDeadLetter[] {
    return this.#sql.query(
      `SELECT id, at, status, reason, ${PAYLOAD_FIELDS} FROM dead_letters
       WHERE id > ? AND id <= ? AND status = coalesce(?, status) AND instr(lower(reason), lower(?)) > 0
       ORDER BY id LIMIT ?`,
      ...[after, through, status ?? null, reason, limit],
    );
  }

  /** Returns the key of the entry that it came from. */
  delete(id: number): string | null {
    return (
      this.#sql.query<Pick<Entry, "key">>("DELETE FROM dead_letters WHERE id = ? RETURNING key", id)[0]?.key ?? null
    );
  }
}
