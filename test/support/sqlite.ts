import initSqlJs, { type Statement } from "sql.js";
import type { Sql, SqlValue } from "../../src/storage/sql.ts";

const { Database } = await initSqlJs();

/** The platform gives a blob as an ArrayBuffer. */
const cell = (value: unknown) => (value instanceof Uint8Array ? value.slice().buffer : value);

/** An object's SQLite, in memory. A second store over the same one is that object after a restart. */
export function memorySql(): Sql {
  const database = new Database();
  database.run("PRAGMA journal_mode = MEMORY; PRAGMA locking_mode = EXCLUSIVE; PRAGMA temp_store = MEMORY");
  const prepared = new Map<string, Statement>();
  const sql: Sql = {
    query<Row>(statement: string, ...values: SqlValue[]) {
      const bound = values.map((value) => (value instanceof ArrayBuffer ? new Uint8Array(value) : value));
      // A script, such as a migration, cannot be prepared.
      if (statement.includes(";")) return database.run(statement) && [];
      const query = prepared.get(statement) ?? database.prepare(statement);
      prepared.set(statement, query);
      query.bind(bound);
      const rows: Row[] = [];
      let columns: string[] | undefined;
      while (query.step()) {
        const row = query.get();
        columns ??= query.getColumnNames();
        rows.push(Object.fromEntries(columns.map((column, index) => [column, cell(row[index])])) as Row);
      }
      return rows;
    },
    transaction(work) {
      sql.query("SAVEPOINT work");
      try {
        return work();
      } catch (error) {
        sql.query("ROLLBACK TO work");
        throw error;
      } finally {
        sql.query("RELEASE work");
      }
    },
  };
  return sql;
}
