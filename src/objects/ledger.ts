import { DurableObject } from "cloudflare:workers";
import type { CounterName } from "../observe/counters.ts";
import type { Installment } from "../observe/tally.ts";
import { Totals } from "../observe/totals.ts";
import type { Env } from "../runtime/env.ts";
import { objectSql } from "../storage/sql.ts";

export class Ledger extends DurableObject<Env> {
  readonly #totals = new Totals(objectSql(this.ctx.storage));

  record(isolate: string, installments: Installment[]) {
    this.#totals.record(isolate, installments, Date.now());
  }

  totals(names: CounterName[]) {
    return this.#totals.read(names);
  }

  rates(names: CounterName[]) {
    return this.#totals.rates(names, Date.now());
  }
}
