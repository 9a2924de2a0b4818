import { noteFailure } from "./disk.ts";

export type SqlValue = ArrayBuffer | Uint8Array | string | number | null;

/** As much of a Durable Object's SQLite as the logic needs, so that a test can supply another. */
export interface Sql {
  /** Integers come back as doubles: read one that may pass 2^53 with `CAST(x AS TEXT)`. */
  query<Row>(statement: string, ...values: SqlValue[]): Row[];
  transaction<Result>(work: () => Result): Result;
}

/** With the object's `id`, `serve` hears of a damaged file and sets it aside. */
export function objectSql(storage: DurableObjectStorage, id?: DurableObjectId): Sql {
  return {
    query<Row>(statement: string, ...values: SqlValue[]) {
      try {
        return storage.sql.exec(statement, ...values).toArray() as Row[];
      } catch (error) {
        if (id) noteFailure(id.toString(), error);
        throw error;
      }
    },
    transaction: (work) => storage.transactionSync(work),
  };
}
