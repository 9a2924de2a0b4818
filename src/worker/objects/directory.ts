import { DurableObject } from "cloudflare:workers";
import { directoryApi } from "../../queue/directory/api.ts";
import { Catalogue } from "../../queue/directory/catalogue.ts";
import type { CatalogueApi, DirectoryApi, OutboxReport } from "../../queue/protocol.ts";
import { surroundingsOf } from "../../queue/surroundings.ts";
import type { Env } from "../../runtime/env.ts";
import { loadRelay } from "../../runtime/load-relay.ts";
import { objectSql } from "../../storage/sql.ts";

/** One for each destination, and one more that is the catalogue of them. */
export class Directory extends DurableObject<Env> implements DirectoryApi, CatalogueApi {
  readonly #world = surroundingsOf(loadRelay(this.env, this.ctx));
  readonly #directory = directoryApi(objectSql(this.ctx.storage), this.#world);
  readonly #catalogue = new Catalogue(objectSql(this.ctx.storage), this.#world.peers);

  enter(report: OutboxReport) {
    return this.#directory.enter(report);
  }

  file(destination: string, report: OutboxReport) {
    this.#directory.file(destination, report);
  }

  visit(report: OutboxReport, slots: number) {
    return this.#directory.visit(report, slots);
  }

  survey(destination: string, focus?: string) {
    return this.#directory.survey(destination, focus);
  }

  totals(destination: string) {
    return this.#directory.totals(destination);
  }

  holders(destination: string, of: "entries" | "dead_letters", tenant?: string) {
    return this.#directory.holders(destination, of, tenant);
  }

  setPaused(destination: string, paused: boolean) {
    return this.#directory.setPaused(destination, paused);
  }

  rouse(destination: string) {
    return this.#directory.rouse(destination);
  }

  addDestination(name: string) {
    this.#catalogue.addDestination(name);
  }

  destinations() {
    return this.#catalogue.destinations();
  }

  notice(fingerprint: number) {
    return this.#catalogue.notice(fingerprint);
  }
}
