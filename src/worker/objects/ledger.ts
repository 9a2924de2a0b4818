import { messageOf } from "../../model/error.ts";
import { Chronicle } from "../../observe/chronicle.ts";
import type { CounterName } from "../../observe/counters.ts";
import { History } from "../../observe/history.ts";
import { labelsOf } from "../../observe/key.ts";
import type { LedgerApi } from "../../observe/ledger-api.ts";
import { logFault } from "../../observe/log.ts";
import type { StampKind } from "../../observe/stamps.ts";
import type { Installment } from "../../observe/tally.ts";
import { Totals } from "../../observe/totals.ts";
import { readStagedFlows } from "../../queue/totals.ts";
import { loadRelay } from "../../runtime/load-relay.ts";
import { objectSql } from "../../storage/sql.ts";
import { releasedTenants } from "../../tenants/state/upgrade.ts";
import { CopiedObject } from "./copied.ts";

export class Ledger extends CopiedObject implements LedgerApi {
  #stores = this.#open();

  async record(isolate: string, installments: Installment[]) {
    await this.#stores.chronicle.notice(this.#stores.totals.record(isolate, installments, Date.now()));
    return this.#stores.totals.isolatesHeard(Date.now());
  }

  totals(names: CounterName[]) {
    return this.#stores.totals.read(names);
  }

  rates(names: CounterName[]) {
    return this.#stores.totals.rates(names, Date.now());
  }

  stamps(kinds: StampKind[], subjects?: string[]) {
    return this.#stores.totals.stamps.read(kinds, subjects);
  }

  releasedTenants() {
    return this.#stores.released();
  }

  history() {
    return this.#stores.chronicle.read();
  }

  /** A reading that fails is left out. The next count of a flow asks for another. */
  override async alarm() {
    await this.#stores.chronicle
      .takeReading()
      .catch((error) => logFault("history_failed", { cause: messageOf(error) }));
  }

  protected reopen(): void {
    this.#stores = this.#open();
  }

  #open() {
    const sql = objectSql(this.ctx.storage, this.ctx.id);
    const totals = new Totals(sql);
    const released = releasedTenants(sql, () =>
      totals.read(["samples_received", "samples_refused"]).map(([key]) => String(labelsOf(key).tenant)),
    );
    const chronicle = new Chronicle(new History(sql), totals, {
      now: () => Date.now(),
      alarm: this.ctx.storage,
      stagedFlows: () => readStagedFlows(loadRelay(this.env, this.ctx)),
    });
    return { totals, released, chronicle };
  }
}
