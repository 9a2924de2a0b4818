import { migrate } from "./migrate.ts";
import { type Amount, emptyState, type OutboxState } from "./outbox-state.ts";
import { PAYLOAD_FIELDS, type PayloadRow, type PayloadTable } from "./payload-store.ts";
import { type Sealed, seal, unseal } from "./sealed.ts";
import type { Sql, SqlValue } from "./sql.ts";

// `body` comes last, so that reading the other columns never walks its overflow pages.
const PAYLOAD_COLUMNS = `format TEXT NOT NULL, units INTEGER NOT NULL, decodedBytes INTEGER NOT NULL,
  bytes INTEGER NOT NULL, checksum INTEGER NOT NULL, object INTEGER, position INTEGER NOT NULL, body BLOB`;

const MIGRATIONS = [
  `CREATE TABLE state (id INTEGER PRIMARY KEY, name TEXT NOT NULL, checksum INTEGER NOT NULL, json TEXT NOT NULL);
   CREATE TABLE entries (id INTEGER PRIMARY KEY, at INTEGER NOT NULL, newestMs INTEGER NOT NULL,
     grouping TEXT NOT NULL, key TEXT, summary TEXT, ${PAYLOAD_COLUMNS});
   CREATE TABLE dead_letters (id INTEGER PRIMARY KEY, at INTEGER NOT NULL, newestMs INTEGER NOT NULL,
     grouping TEXT NOT NULL, summary TEXT, status INTEGER NOT NULL, reason TEXT NOT NULL, ${PAYLOAD_COLUMNS});
   CREATE TABLE seen (key TEXT PRIMARY KEY, at INTEGER NOT NULL) WITHOUT ROWID;
   CREATE TABLE objects (id INTEGER PRIMARY KEY AUTOINCREMENT, place TEXT NOT NULL, refs INTEGER NOT NULL,
     sweepAt INTEGER);
   CREATE INDEX objects_to_sweep ON objects (sweepAt) WHERE sweepAt IS NOT NULL;
   CREATE TABLE chunks (object INTEGER, position INTEGER, body BLOB NOT NULL, PRIMARY KEY (object, position));`,
  "ALTER TABLE dead_letters ADD COLUMN key TEXT",
];

export interface Entry extends PayloadRow {
  /** When it was accepted. */
  at: number;
  newestMs: number;
  grouping: string;
  key: string | null;
  summary: string | null;
}

export type EntryHead = Omit<Entry, Exclude<keyof PayloadRow, "id">>;

const ENTRY_FIELDS = `id, at, newestMs, grouping, key, summary, ${PAYLOAD_FIELDS}`;

/** An outbox's entries, the keys that it has seen, and its state, which changes only together with them. */
export class OutboxStore {
  readonly #sql: Sql;
  /** Empty until the outbox is first given something. */
  name = "";
  #state = emptyState();
  #json = JSON.stringify(this.#state);
  /** Whether the state was found damaged and was worked out again from the rows. */
  readonly rebuilt: boolean = false;

  constructor(sql: Sql, now: number) {
    this.#sql = sql;
    migrate(sql, "outbox", MIGRATIONS);
    const [row] = sql.query<Sealed & { name: string }>("SELECT name, checksum, json FROM state");
    if (!row) return;
    const state = unseal<OutboxState>(row);
    this.name = row.name;
    this.rebuilt = !state;
    this.#state = state ?? this.#rebuild(now);
    this.#json = JSON.stringify(this.#state);
  }

  get state(): Readonly<OutboxState> {
    return this.#state;
  }

  /** Runs `change` in a transaction, on a copy of the state that replaces it only if all goes well. */
  update<Result>(change: (draft: OutboxState) => Result): Result {
    const draft = JSON.parse(this.#json) as OutboxState;
    draft.revision++;
    const { result, json } = this.#sql.transaction(() => {
      const result = change(draft);
      const { json, checksum } = seal(draft);
      this.#sql.query("INSERT OR REPLACE INTO state VALUES (1, ?, ?, ?)", this.name, checksum, json);
      return { result, json };
    });
    this.#state = draft;
    this.#json = json;
    return result;
  }

  insert({ id, at, newestMs, grouping, key, summary }: EntryHead, payload: SqlValue[]): void {
    const values = [id, at, newestMs, grouping, key, summary, ...payload];
    this.#sql.query(`INSERT INTO entries (${ENTRY_FIELDS}, body) VALUES (${values.map(() => "?")})`, ...values);
  }

  head(): Entry | undefined {
    return this.#state.waiting.count > 0 ? this.after(0, 1)[0] : undefined;
  }

  after(id: number, limit: number): Entry[] {
    return this.#sql.query(`SELECT ${ENTRY_FIELDS} FROM entries WHERE id > ? ORDER BY id LIMIT ?`, id, limit);
  }

  through(id: number): Entry[] {
    return this.#sql.query(`SELECT ${ENTRY_FIELDS} FROM entries WHERE id <= ? ORDER BY id`, id);
  }

  get(id: number): Entry | undefined {
    return this.#sql.query<Entry>(`SELECT ${ENTRY_FIELDS} FROM entries WHERE id = ?`, id)[0];
  }

  search(text: string, after: number, limit: number): Entry[] {
    const matching = "id > ? AND instr(lower(coalesce(summary, '')), lower(?)) > 0";
    return this.#sql.query(
      `SELECT ${ENTRY_FIELDS} FROM entries WHERE ${matching} ORDER BY id LIMIT ?`,
      after,
      text,
      limit,
    );
  }

  delete(first: number, last: number): void {
    this.#sql.query("DELETE FROM entries WHERE id BETWEEN ? AND ?", first, last);
  }

  /** When `key` was last offered. */
  seenAt(key: string): number | undefined {
    return this.#sql.query<{ at: number }>("SELECT at FROM seen WHERE key = ?", key)[0]?.at;
  }

  remember(key: string, now: number): void {
    this.#sql.query("INSERT OR REPLACE INTO seen VALUES (?, ?)", key, now);
  }

  /** For what was discarded: a repeat of it is the only copy, and must be staged. */
  forget(key: string | null): void {
    if (key !== null) this.#sql.query("DELETE FROM seen WHERE key = ?", key);
  }

  forgetBefore(time: number): void {
    this.#sql.query("DELETE FROM seen WHERE at < ?", time);
  }

  /** The counters start again, and what a round had delivered is sent again, but nothing that waits is lost. */
  #rebuild(now: number): OutboxState {
    const sum = (table: PayloadTable) =>
      this.#sql.query(
        `SELECT count(*) AS count, total(units) AS units, total(bytes) AS bytes, coalesce(max(id), 0) AS last FROM ${table}`,
      )[0] as Amount & { last: number };
    const { last: lastEntry, ...waiting } = sum("entries");
    const { last: lastDeadLetter, ...dead } = sum("dead_letters");
    const found = { waiting, dead, lastEntry, lastDeadLetter, accepted: waiting.units + dead.units };
    // The time in microseconds is above any revision that the directory has seen.
    return { ...emptyState(), ...found, revision: now * 1000, listing: "entering" };
  }
}
