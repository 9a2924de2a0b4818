import { PAYLOAD_FIELDS, type PayloadRow } from "../payload-store.ts";
import type { Sql, SqlValue } from "../sql.ts";
import type { Amount, Refusal } from "./state.ts";

/** A stored request. Its `id` counts within its queue. */
export interface Entry extends PayloadRow {
  id: number;
  /** When it was accepted, or set aside. */
  at: number;
  newestMs: number;
  grouping: string;
  key: string | null;
  summary: string | null;
}

export interface DeadLetter extends Entry, Refusal {
  /** 1 if the backend kept a part of it. */
  partial: 0 | 1;
}

export interface RowOf {
  entries: Entry;
  dead_letters: DeadLetter;
}

export type Table = keyof RowOf;

export interface Search {
  /** A part of an entry's summary, or of a dead letter's reason. */
  text?: string;
  status?: number;
  partial?: boolean;
}

export const LAST_ID = 2 ** 40 - 1;

// A row's key is its queue's number above its own, so a queue's rows lie together with no index, whose rows are billed.
const KEY = "((? << 40) | ?)";
const RANGE = `id > ${KEY} AND id <= ${KEY}`;
const ENTRY = `at, newestMs, grouping, key, summary, ${PAYLOAD_FIELDS}`;
const FIELDS = { entries: ENTRY, dead_letters: `${ENTRY}, status, reason, partial` };
const WRITTEN = { entries: `${FIELDS.entries}, filtered`, dead_letters: FIELDS.dead_letters };

/** The table `entries` or `dead_letters` of an outbox. */
export class Rows<Row extends Entry> {
  readonly #sql: Sql;
  readonly #table: Table;
  readonly #written: string[];
  readonly #statements: Record<"insert" | "select" | "list" | "body" | "delete", string>;

  constructor(sql: Sql, table: Table) {
    this.#sql = sql;
    this.#table = table;
    this.#written = WRITTEN[table].split(", ");
    const values = this.#written.map(() => "?");
    const select = `SELECT id & ${LAST_ID} AS id, ${FIELDS[table]}`;
    // Plain `id` would name the masked value, which cannot be searched.
    const range = RANGE.replaceAll("id", "rowid");
    this.#statements = {
      insert: `INSERT INTO ${table} (id, ${WRITTEN[table]}, body) VALUES (${KEY}, ${values}, ?)`,
      select: `${select} FROM ${table} WHERE ${range}`,
      // SQLite compiles a statement again each time that a bare parameter in its LIMIT is bound.
      list: `${select} FROM ${table} WHERE ${range} ORDER BY rowid LIMIT ? + 0`,
      body: `SELECT body FROM ${table} WHERE id = ${KEY}`,
      delete: `DELETE FROM ${table} WHERE ${RANGE}`,
    };
  }

  /** `filtered` is JSON: what rules removed from an entry's request, until the queue's stored state counts it. */
  insert(queue: number, row: Row & { filtered?: string }, body: SqlValue): void {
    const values = this.#written.map((field) => (row[field as keyof Row] ?? null) as SqlValue);
    this.#sql.query(this.#statements.insert, queue, row.id, ...values, body);
  }

  list(queue: number, after: number, limit: number, through = LAST_ID): Row[] {
    return this.#sql.query(this.#statements.list, queue, after, queue, through, limit);
  }

  get(queue: number, id: number): Row | undefined {
    return id > 0 ? this.list(queue, id - 1, 1, id)[0] : undefined;
  }

  search(queue: number, after: number, through: number, limit: number, { text = "", status, partial }: Search): Row[] {
    const [matches, ...values] =
      this.#table === "entries"
        ? ["instr(lower(coalesce(summary, '')), lower(?)) > 0"]
        : [
            "instr(lower(reason), lower(?)) > 0 AND status = coalesce(?, status) AND partial = coalesce(?, partial)",
            status ?? null,
            partial === undefined ? null : Number(partial),
          ];
    const statement = `${this.#statements.select} AND ${matches} ORDER BY rowid LIMIT ?`;
    return this.#sql.query(statement, queue, after, queue, through, text, ...values, limit);
  }

  body(queue: number, id: number): ArrayBuffer | null {
    return this.#sql.query<{ body: ArrayBuffer | null }>(this.#statements.body, queue, id)[0]?.body ?? null;
  }

  delete(queue: number, after: number, through: number): void {
    this.#sql.query(this.#statements.delete, queue, after, queue, through);
  }

  filteredAfter(queue: number, after: number): string[] {
    const statement = `SELECT filtered FROM entries WHERE ${RANGE} AND filtered IS NOT NULL`;
    return this.#sql.query<{ filtered: string }>(statement, queue, after, queue, LAST_ID).map((row) => row.filtered);
  }

  /** What a queue's rows add up to, and the last one's id. */
  measure(queue: number, condition = "TRUE"): Amount & { last: number } {
    const sums = `count(*) AS count, total(units) AS units, total(bytes) AS bytes`;
    const statement = `SELECT ${sums}, coalesce(max(id), 0) & ${LAST_ID} AS last FROM ${this.#table} WHERE ${RANGE} AND ${condition}`;
    return this.#sql.query(statement, queue, 0, queue, LAST_ID)[0] as Amount & { last: number };
  }
}
