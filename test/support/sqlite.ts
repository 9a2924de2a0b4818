import initSqlJs from "sql.js";
import type { Sql, SqlValue } from "../../src/storage/sql.ts";

const { Database } = await initSqlJs();

/** The platform gives a blob as an ArrayBuffer. */
const cell = (value: unknown) => (value instanceof Uint8Array ? value.slice().buffer : value);

/** An object's SQLite, in memory. A second store over the same one is that object after a restart. */
export function memorySql(): Sql {
  const database = new Database();
  return {
    query<Row>(statement: string, ...values: SqlValue[]) {
      const bound = values.map((value) => (value instanceof ArrayBuffer ? new Uint8Array(value) : value));
      const { columns = [], values: rows = [] } = database.exec(statement, bound).at(-1) ?? {};
      return rows.map((row) => Object.fromEntries(columns.map((column, index) => [column, cell(row[index])])) as Row);
    },
    transaction(work) {
      database.run("SAVEPOINT work");
      try {
        return work();
      } catch (error) {
        database.run("ROLLBACK TO work");
        throw error;
      } finally {
        database.run("RELEASE work");
      }
    },
  };
}
