import { migrate } from "../storage/migrate.ts";
import type { Sql } from "../storage/sql.ts";
import type { Amounts } from "./key.ts";
import type { Stamp } from "./stamps.ts";

/** The last installment recorded from an isolate, and when. */
export type Mark = [isolate: string, sequence: number, at: number];

/** The Ledger's state is the sum of its entries. */
export interface Entry {
  /** When the amounts were counted. Absent in a summary. */
  at?: number;
  amounts: Amounts;
  marks: Mark[];
  stamps?: Stamp[];
}

const MIGRATIONS = ["CREATE TABLE journal (id INTEGER PRIMARY KEY, entry TEXT NOT NULL)"];

// With the bound on a key's length, this keeps a row under the platform's 2 MB.
const ITEMS_PER_ROW = 1000;
const MIN_ITEMS_TO_SUMMARISE = 5000;

/**
 * Row writes are what the platform bills, so a flush appends one row however many counters it touches. Once the
 * appended rows outweigh the state, a summary replaces them all.
 */
export class Journal {
  readonly #sql: Sql;
  #appendedItems = 0;

  constructor(sql: Sql) {
    migrate(sql, "ledger", MIGRATIONS);
    this.#sql = sql;
  }

  *entries(): Generator<Entry> {
    for (const { id } of this.#sql.query<{ id: number }>("SELECT id FROM journal ORDER BY id")) {
      for (const row of this.#sql.query<{ entry: string }>("SELECT entry FROM journal WHERE id = ?", id)) {
        const entry = JSON.parse(row.entry) as Entry;
        if (entry.at !== undefined) this.#appendedItems += itemsIn(entry);
        yield entry;
      }
    }
  }

  append(entry: Entry): void {
    this.#sql.transaction(() => this.#insert(entry));
    this.#appendedItems += itemsIn(entry);
  }

  outweighs(stateItems: number): boolean {
    return this.#appendedItems > Math.max(MIN_ITEMS_TO_SUMMARISE, stateItems);
  }

  replaceWith(summary: Entry): void {
    this.#sql.transaction(() => {
      this.#sql.query("DELETE FROM journal");
      this.#insert(summary);
    });
    this.#appendedItems = 0;
  }

  #insert({ at, amounts, marks, stamps = [] }: Entry): void {
    for (let start = 0; start < Math.max(amounts.length, marks.length, stamps.length); start += ITEMS_PER_ROW) {
      const end = start + ITEMS_PER_ROW;
      const part: Entry = {
        at,
        amounts: amounts.slice(start, end),
        marks: marks.slice(start, end),
        stamps: stamps.slice(start, end),
      };
      this.#sql.query("INSERT INTO journal (entry) VALUES (?)", JSON.stringify(part));
    }
  }
}

function itemsIn(entry: Entry): number {
  return entry.amounts.length + entry.marks.length + (entry.stamps?.length ?? 0);
}
