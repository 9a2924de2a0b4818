import { DirectoryStore } from "../../storage/directory-store.ts";
import { emptyBooks } from "../../storage/outbox-state.ts";
import type { Sql } from "../../storage/sql.ts";
import { addressOf } from "../address.ts";
import type { OutboxReport } from "../protocol.ts";

/** The latest report of each of a destination's outboxes. */
export class Listings {
  readonly store: DirectoryStore<OutboxReport>;
  readonly #byName = new Map<string, OutboxReport>();
  readonly #byTenant = new Map<string, Set<string>>();
  /** Those whose latest report is only in memory. */
  readonly #unsaved = new Set<string>();
  activeCount = 0;
  deadBytes = 0;

  constructor(sql: Sql, destination: string) {
    this.store = new DirectoryStore(sql);
    for (const [outbox, report] of this.store.all()) {
      this.#replace(outbox, report ?? { ...emptyBooks(), outbox, destination, revision: -1, active: true });
    }
  }

  get size(): number {
    return this.#byName.size;
  }

  get(outbox: string): OutboxReport | undefined {
    return this.#byName.get(outbox);
  }

  all(tenant?: string): OutboxReport[] {
    if (tenant === undefined) return [...this.#byName.values()];
    return [...(this.#byTenant.get(tenant) ?? [])].flatMap((outbox) => this.get(outbox) ?? []);
  }

  /** Keeps a report in memory, unless a later one has overtaken it. */
  note(report: OutboxReport): void {
    if (report.revision <= (this.get(report.outbox)?.revision ?? -1)) return;
    this.#replace(report.outbox, report);
    this.#unsaved.add(report.outbox);
  }

  save(outbox: string): void {
    const report = this.get(outbox);
    if (!report || !this.#unsaved.has(outbox)) return;
    this.store.put(outbox, report);
    this.#unsaved.delete(outbox);
  }

  remove(outbox: string): void {
    this.store.delete(outbox);
    this.#replace(outbox, undefined);
  }

  #replace(outbox: string, report: OutboxReport | undefined): void {
    const old = this.get(outbox);
    this.activeCount += Number(report?.active ?? false) - Number(old?.active ?? false);
    this.deadBytes += (report?.dead.bytes ?? 0) - (old?.dead.bytes ?? 0);
    if (report) this.#byName.set(outbox, report);
    else this.#byName.delete(outbox);
    if (old) return;
    const { tenant } = addressOf(outbox);
    this.#byTenant.set(tenant, (this.#byTenant.get(tenant) ?? new Set<string>()).add(outbox));
  }
}
