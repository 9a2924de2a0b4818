import { KiB, MiB } from "../../model/limits.ts";
import { type Sealed, sealText, unseal } from "../sealed.ts";
import type { Sql } from "../sql.ts";
import type { QueueState } from "./state.ts";

/** What makes a repeat recognisable, within one tenant's partition, and when it was accepted. At 0: forgotten. */
export type RepeatKey = [scope: string, key: string, at: number];

export interface Contents {
  /** A queue's latest state is its last. */
  states: QueueState[];
  keys: RepeatKey[];
  /** A row failed its checksum, so some states may be old or missing. */
  damaged: boolean;
}

const ROW_CHARACTERS = 500 * KiB;
const MOST_ROWS = 1000;

/**
 * The states and repeat keys of an outbox's queues. Rows written are billed, so one row records a change to any number
 * of queues. Now and then the rows are replaced by one copy of each state, and their keys move to rows that expire whole.
 */
export class Journal {
  readonly #sql: Sql;
  #keys: RepeatKey[] = [];
  #rows = 0;
  #size = 0;
  #compactSize = 0;

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  /** One row at a time, and only the last state of each queue, so that memory does not grow with the journal. */
  read(): Contents {
    const states = new Map<number, QueueState>();
    let damaged = false;
    for (const row of this.#rowsOf("journal")) {
      const records = unseal<(QueueState | RepeatKey)[]>(row);
      damaged ||= !records;
      for (const record of records ?? []) {
        if (Array.isArray(record)) this.#keys.push(record);
        else states.set(record.id, record);
      }
      this.#rows++;
      this.#size += row.json.length;
    }
    const older = [...this.#rowsOf("repeat_keys")].flatMap((row) => unseal<RepeatKey[]>(row) ?? []);
    return { states: [...states.values()], keys: older.concat(this.#keys), damaged };
  }

  get isLong(): boolean {
    return this.#rows > MOST_ROWS || this.#size > MiB + 3 * this.#compactSize;
  }

  append(states: QueueState[], keys: RepeatKey[]): void {
    for (const { json, checksum } of inRows([...states, ...keys])) {
      this.#sql.query("INSERT INTO journal (checksum, json) VALUES (?, ?)", checksum, json);
      this.#rows++;
      this.#size += json.length;
    }
    for (const key of keys) this.#keys.push(key);
  }

  /** `states` are those of all queues. */
  compact(states: QueueState[], keys: RepeatKey[], now: number, forgetBefore: number): void {
    this.#sql.query("DELETE FROM repeat_keys WHERE at < ?", forgetBefore);
    for (const { json, checksum } of inRows(this.#keys.concat(keys))) {
      this.#sql.query("INSERT INTO repeat_keys (at, checksum, json) VALUES (?, ?, ?)", now, checksum, json);
    }
    this.#sql.query("DELETE FROM journal");
    [this.#keys, this.#rows, this.#size] = [[], 0, 0];
    this.append(states, []);
    this.#compactSize = this.#size;
  }

  *#rowsOf(table: "journal" | "repeat_keys"): Generator<Sealed> {
    const page = (after: number) =>
      this.#sql.query<Sealed & { id: number }>(`SELECT id, checksum, json FROM ${table} WHERE id > ? LIMIT 16`, after);
    for (let rows = page(0); rows.length > 0; rows = page(rows.at(-1)?.id as number)) yield* rows;
  }
}

function* inRows(records: unknown[]): Generator<Sealed> {
  let row = "";
  for (const [index, record] of records.entries()) {
    row += `${row ? "," : ""}${JSON.stringify(record)}`;
    if (row.length < ROW_CHARACTERS && index < records.length - 1) continue;
    yield sealText(`[${row}]`);
    row = "";
  }
}
