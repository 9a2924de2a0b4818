import { decodePage, encodePage } from "../codec/backup-page.ts";
import { concatBytes } from "../model/bytes.ts";
import { MiB } from "../model/limits.ts";
import { BackupState } from "./backup-state.ts";
import { objectSql, type Sql, type SqlValue } from "./sql.ts";

/** Part of an object's tables. `bytes` is an encoded `Contents`. */
export interface TablesPage {
  index: number;
  last: boolean;
  bytes: Uint8Array;
}

interface Contents {
  /** In the first page. The tables come back in the format that they had, and are then migrated like any others. */
  schema: string[];
  tables: { name: string; columns: string[]; rows: SqlValue[][] }[];
}

const PAGE_BYTES = 2 * MiB;
const ROW_BYTES = MiB;
/** Names that begin with an underscore are the platform's. */
const COPIED = "sql IS NOT NULL AND NOT (tbl_name GLOB '_*' OR tbl_name GLOB 'sqlite_*' OR tbl_name GLOB 'backup_*')";

/**
 * Copies all of an object's tables, out or in, at one moment. Pages that do not fit in one call wait in a table
 * meanwhile, so memory does not grow with the object. Every method is safe to repeat.
 */
export class TableCopy {
  readonly #sql: Sql;
  readonly #state: BackupState;

  /** `reopen` makes the object forget what it holds in memory. */
  constructor(
    private readonly storage: DurableObjectStorage,
    private readonly reopen: () => void,
  ) {
    this.#sql = objectSql(storage);
    this.#state = new BackupState(this.#sql);
    this.#sql.query(
      "CREATE TABLE IF NOT EXISTS backup_pages (page INTEGER, part INTEGER, bytes BLOB NOT NULL, PRIMARY KEY (page, part))",
    );
  }

  /** Nothing if another backup has taken this one's place. */
  read(backup: string, index: number): TablesPage | undefined {
    if (index === 0) return this.#sql.transaction(() => this.#snapshot(backup));
    if (this.#state.get("pagesOf") !== backup || !this.#has(index)) return undefined;
    this.#sql.query("DELETE FROM backup_pages WHERE page < ?", index);
    return { index, last: !this.#has(index + 1), bytes: this.#kept(index) };
  }

  load(restore: string, { index, last, bytes }: TablesPage): void {
    if (this.#state.restoredBy === restore) return;
    this.#sql.transaction(() => {
      if (!last) return this.#keep(restore, index, bytes);
      for (const name of this.#tableNames()) this.#sql.query(`DROP TABLE ${quoted(name)}`);
      for (let page = 0; page <= index; page++) this.#insert(decodePage(page < index ? this.#kept(page) : bytes));
      this.#sql.query("DELETE FROM backup_pages");
      this.#state.set("restoredBy", restore);
    });
    if (last) this.reopen();
  }

  #snapshot(backup: string): TablesPage {
    const pages = this.#pages();
    const first = pages.next().value as Uint8Array;
    let index = 0;
    for (const bytes of pages) this.#keep(backup, ++index, bytes);
    return { index: 0, last: index === 0, bytes: first };
  }

  *#pages(): Generator<Uint8Array> {
    const schema = this.#sql.query<{ sql: string }>(`SELECT sql FROM sqlite_master WHERE ${COPIED} ORDER BY type DESC`);
    let page: Contents = { schema: schema.map(({ sql }) => sql), tables: [] };
    let size = 0;
    for (const name of this.#tableNames()) {
      const columns = this.storage.sql.exec(`SELECT * FROM ${quoted(name)} LIMIT 0`).columnNames;
      let rows: SqlValue[][] = [];
      for (const row of this.storage.sql.exec(`SELECT ${columns.map(exactly)} FROM ${quoted(name)}`).raw()) {
        if (size >= PAGE_BYTES) {
          yield encodePage(page);
          [page, rows, size] = [{ schema: [], tables: [] }, [], 0];
        }
        if (rows.length === 0) page.tables.push({ name, columns, rows });
        rows.push(row);
        for (const value of row) size += sizeOf(value);
      }
    }
    yield encodePage(page);
  }

  #insert({ schema, tables }: Contents): void {
    for (const statement of schema) this.#sql.query(statement);
    for (const { name, columns, rows } of tables) {
      const insert = `INSERT INTO ${quoted(name)} (${columns.map(quoted)}) VALUES (${columns.map(() => "?")})`;
      for (const row of rows) this.#sql.query(insert, ...row);
    }
  }

  #tableNames(): string[] {
    const query = `SELECT name FROM sqlite_master WHERE type = 'table' AND ${COPIED}`;
    return this.#sql.query<{ name: string }>(query).map(({ name }) => name);
  }

  #keep(owner: string, page: number, bytes: Uint8Array): void {
    const isFirst = this.#state.get("pagesOf") !== owner;
    this.#sql.query("DELETE FROM backup_pages WHERE page >= ?", isFirst ? 0 : page);
    if (isFirst) this.#state.set("pagesOf", owner);
    for (let at = 0; at < bytes.length; at += ROW_BYTES) {
      this.#sql.query("INSERT INTO backup_pages VALUES (?, ?, ?)", page, at, bytes.subarray(at, at + ROW_BYTES));
    }
  }

  #has(page: number): boolean {
    return this.#sql.query("SELECT 1 FROM backup_pages WHERE page = ? LIMIT 1", page).length > 0;
  }

  #kept(page: number): Uint8Array {
    const query = "SELECT bytes FROM backup_pages WHERE page = ? ORDER BY part";
    return concatBytes(this.#sql.query<{ bytes: ArrayBuffer }>(query, page).map(({ bytes }) => new Uint8Array(bytes)));
  }
}

function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** An integer that a double cannot hold goes as text, which its column turns back into that integer. */
function exactly(column: string): string {
  const [value, most] = [quoted(column), Number.MAX_SAFE_INTEGER];
  return `iif(typeof(${value}) = 'integer' AND ${value} NOT BETWEEN -${most} AND ${most}, CAST(${value} AS TEXT), ${value})`;
}

function sizeOf(value: SqlValue): number {
  return 16 + (typeof value === "string" ? value.length : typeof value === "object" ? (value?.byteLength ?? 0) : 0);
}
