import { concatBytes, utf8 } from "../model/bytes.ts";
import { MiB } from "../model/limits.ts";
import type { Sql } from "./sql.ts";

export interface StoredRecord<Header> {
  header: Header;
  /** Each starts its own buffer. */
  parts: Uint8Array[];
  /** The id of its last row. */
  end: number;
  bytes: number;
}

const ROW_BYTES = 1 * MiB;
/** A row's id is its list's number times this, plus its position. So a list is one range, and needs no index. */
const ROWS_PER_LIST = 2 ** 32;

const decoder = new TextDecoder();

/**
 * Numbered lists of records, in a table `(id INTEGER PRIMARY KEY, bytes BLOB)`. A record is a length, that much JSON, and
 * then byte arrays of any size. It takes one row for each MiB, so a large one must be appended in a transaction.
 */
export class RecordLog<Header> {
  constructor(
    private readonly sql: Sql,
    private readonly table: string,
  ) {}

  /** Gives its size. */
  append(list: number, header: Header, parts: Uint8Array[]): number {
    const json = utf8(JSON.stringify([header, parts.map((part) => part.length)]));
    let pieces: Uint8Array[] = [];
    let bytes = 0;
    const write = () => {
      const next = `SELECT coalesce(max(id), ?1) + 1 FROM ${this.table} WHERE id BETWEEN ?1 AND ?2`;
      this.sql.query(`INSERT INTO ${this.table} VALUES ((${next}), ?3)`, ...rangeOf(list), concatBytes(pieces));
      pieces = [];
    };
    for (const part of [new Uint8Array(Uint32Array.of(json.length).buffer), json, ...parts]) {
      for (let at = 0; at < part.length; ) {
        const piece = part.subarray(at, at + ROW_BYTES - (bytes % ROW_BYTES));
        pieces.push(piece);
        at += piece.length;
        bytes += piece.length;
        if (bytes % ROW_BYTES === 0) write();
      }
    }
    if (pieces.length > 0) write();
    return bytes;
  }

  /** Oldest first, with one row in memory at a time besides the record. */
  *read(list: number): Generator<StoredRecord<Header>, undefined> {
    let [id, last] = rangeOf(list);
    let rest: Uint8Array = new Uint8Array();
    const advance = () => {
      const query = `SELECT id, bytes FROM ${this.table} WHERE id > ? AND id <= ? ORDER BY id LIMIT 1`;
      const [row] = this.sql.query<{ id: number; bytes: ArrayBuffer }>(query, id, last);
      if (row) [id, rest] = [row.id, new Uint8Array(row.bytes)];
      return row !== undefined;
    };
    const take = (length: number) => {
      const taken = new Uint8Array(length);
      for (let at = 0; at < length; ) {
        if (rest.length === 0 && !advance()) throw new Error(`a record of ${this.table} is cut short`);
        const piece = rest.subarray(0, length - at);
        taken.set(piece, at);
        at += piece.length;
        rest = rest.subarray(piece.length);
      }
      return taken;
    };
    while (advance()) {
      const [length = 0] = new Uint32Array(take(4).buffer);
      const [header, sizes] = JSON.parse(decoder.decode(take(length))) as [Header, number[]];
      const parts = sizes.map(take);
      yield { header, parts, end: id, bytes: sizes.reduce((sum, size) => sum + size, 4 + length) };
    }
  }

  /** Removes the records up to the one with this `end`, or all. */
  remove(list: number, end?: number): void {
    const [first, last] = rangeOf(list);
    this.sql.query(`DELETE FROM ${this.table} WHERE id BETWEEN ? AND ?`, first, end ?? last);
  }

  /** The lists that are not empty. */
  lists(): number[] {
    const query = `SELECT DISTINCT id / ${ROWS_PER_LIST} AS list FROM ${this.table}`;
    return this.sql.query<{ list: number }>(query).map(({ list }) => list);
  }
}

function rangeOf(list: number): [number, number] {
  return [list * ROWS_PER_LIST, (list + 1) * ROWS_PER_LIST - 1];
}
