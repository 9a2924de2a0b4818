export type SqlValue = ArrayBuffer | Uint8Array | string | number | null;

/** As much of a Durable Object's SQLite as the logic needs, so that a test can supply another. */
export interface Sql {
  /** Integers come back as doubles: read one that may pass 2^53 with `CAST(x AS TEXT)`. */
  query<Row>(statement: string, ...values: SqlValue[]): Row[];
  transaction<Result>(work: () => Result): Result;
}

export function objectSql(storage: DurableObjectStorage): Sql {
  return {
    query: <Row>(statement: string, ...values: SqlValue[]) => storage.sql.exec(statement, ...values).toArray() as Row[],
    transaction: (work) => storage.transactionSync(work),
  };
}
