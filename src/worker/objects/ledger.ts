import { DurableObject } from "cloudflare:workers";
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
import type { Env } from "../../runtime/env.ts";
import { loadRelay } from "../../runtime/load-relay.ts";
import { objectSql } from "../../storage/sql.ts";
import { releasedTenants } from "../../tenants/state/upgrade.ts";

export class Ledger extends DurableObject<Env> implements LedgerApi {
  readonly #sql = objectSql(this.ctx.storage, this.ctx.id);
  readonly #totals = new Totals(this.#sql);
  readonly #released = releasedTenants(this.#sql, () =>
    this.#totals.read(["samples_received", "samples_refused"]).map(([key]) => String(labelsOf(key).tenant)),
  );
  readonly #chronicle = new Chronicle(new History(this.#sql), this.#totals, {
    now: () => Date.now(),
    alarm: this.ctx.storage,
    stagedFlows: () => readStagedFlows(loadRelay(this.env, this.ctx)),
  });

  async record(isolate: string, installments: Installment[]) {
    await this.#chronicle.notice(this.#totals.record(isolate, installments, Date.now()));
    return this.#totals.isolatesHeard(Date.now());
  }

  totals(names: CounterName[]) {
    return this.#totals.read(names);
  }

  rates(names: CounterName[]) {
    return this.#totals.rates(names, Date.now());
  }

  stamps(kinds: StampKind[], subjects?: string[]) {
    return this.#totals.stamps.read(kinds, subjects);
  }

  releasedTenants() {
    return this.#released();
  }

  history() {
    return this.#chronicle.read();
  }

  /** A reading that fails is left out. The next count of a flow asks for another. */
  override async alarm() {
    await this.#chronicle.takeReading().catch((error) => logFault("history_failed", { cause: messageOf(error) }));
  }
}
