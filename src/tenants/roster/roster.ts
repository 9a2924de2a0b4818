import { LRUCache } from "lru-cache";
import type { Change } from "../../api/operators.ts";
import type { TenantSettings } from "../../api/tenants.ts";
import type { Config } from "../../config/schema.ts";
import { MiB } from "../../model/limits.ts";
import { BackupState } from "../../storage/backup-state.ts";
import type { Sql } from "../../storage/sql.ts";
import { ChangeLog, type ChangeQuery } from "./changes.ts";
import type { StoredToken } from "./record.ts";
import { RosterStore, type SettingsPatch } from "./store.ts";
import { Uptime } from "./uptime.ts";

/** Why the relay neither accepts nor sends. `savedAt` is the time of the backup. */
export interface Halt {
  kind: "stopped" | "restoring";
  since: number;
  restore?: { id: string; savedAt: number };
}

/** The one object that holds what operators do at run time. */
export class Roster {
  readonly #store: RosterStore;
  readonly #changes: ChangeLog;
  readonly #uptime: Uptime;
  readonly #setAlarm: (at: number) => void;
  readonly #shortestInFileMs: number;
  readonly #rankings = new LRUCache<string, string>({ maxSize: 4 * MiB, sizeCalculation: (keys) => keys.length + 200 });
  readonly #backups: BackupState;
  readonly #restoredBy: string | undefined;
  #halt: Halt | undefined;
  #alarmAt: number | undefined;

  constructor(sql: Sql, { tenants, tenant_defaults: defaults }: Config, setAlarm: (at: number) => void) {
    this.#store = new RosterStore(sql);
    this.#changes = new ChangeLog(sql);
    this.#uptime = new Uptime(sql);
    this.#backups = new BackupState(sql);
    this.#restoredBy = this.#backups.restoredBy;
    this.#halt = this.#backups.get("halt");
    this.#setAlarm = setAlarm;
    this.#shortestInFileMs = [defaults, ...tenants].reduce(
      (least, each) => Math.min(least, each?.expect_data_every || least),
      Number.POSITIVE_INFINITY,
    );
    const expected = tenants.filter((tenant) => tenant.expect_data_every ?? defaults?.expect_data_every);
    this.#uptime.expect(
      expected.map(({ name }) => name),
      Date.now(),
    );
    this.#beat();
  }

  /** Versions from before a restore mean nothing after it, so the caller is then given every row. */
  since(version: number, restoredBy: string | undefined) {
    const rows = this.#store.since(restoredBy === this.#restoredBy ? version : 0);
    return { rows, restoredBy: this.#restoredBy, halt: this.#halt };
  }

  setHalt(halt: Halt | undefined) {
    this.#backups.set("halt", halt);
    this.#halt = halt;
  }

  add(name: string, settings: TenantSettings, token: StoredToken) {
    const added = this.#store.add(name, settings, token);
    this.#beat();
    return added;
  }

  change(name: string, patch: SettingsPatch) {
    this.#store.change(name, patch);
    this.#beat();
  }

  remove(name: string) {
    this.#store.remove(name);
  }

  addToken(name: string, token: StoredToken) {
    return this.#store.addToken(name, token);
  }

  revokeToken(name: string, id: string, derived: boolean) {
    return this.#store.revokeToken(name, id, derived);
  }

  record(change: Omit<Change, "id">) {
    this.#changes.add(change);
  }

  changes(query: ChangeQuery) {
    return this.#changes.list(query);
  }

  watch() {
    this.#beat();
    return this.#uptime.read();
  }

  /** Keeps, in memory, the order of a list that someone is paging through. */
  keepRanking(id: string, keys: string) {
    this.#rankings.set(id, keys);
  }

  ranking(id: string) {
    return this.#rankings.get(id);
  }

  ring() {
    this.#alarmAt = undefined;
    this.#beat();
  }

  #beat(): void {
    const shortestMs = Math.min(
      this.#shortestInFileMs,
      this.#store.shortestExpectationMs() ?? Number.POSITIVE_INFINITY,
    );
    const due = this.#uptime.beat(Date.now(), shortestMs);
    if (due !== undefined && due !== this.#alarmAt) this.#setAlarm(due);
    this.#alarmAt = due;
  }
}
