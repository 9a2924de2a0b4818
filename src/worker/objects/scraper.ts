import { DurableObject } from "cloudflare:workers";
import { messageOf } from "../../model/error.ts";
import { logFault } from "../../observe/log.ts";
import { JobStore } from "../../receivers/scrape/job-store.ts";
import { runJob } from "../../receivers/scrape/run.ts";
import { Schedule } from "../../receivers/scrape/schedule.ts";
import type { Env } from "../../runtime/env.ts";
import { loadRelay } from "../../runtime/load-relay.ts";
import type { ScraperApi } from "../../runtime/scraper.ts";
import { objectSql } from "../../storage/sql.ts";
import { copy, keepTenantsFresh } from "../../tenants/roster/copy.ts";
import { refuseWhileHalted } from "../../tenants/roster/halt.ts";

const STORAGE_RETRY_MS = 10_000;

/** One for each scrape job. */
export class Scraper extends DurableObject<Env> implements ScraperApi {
  readonly #relay = loadRelay(this.env, this.ctx);
  readonly #store = new JobStore(objectSql(this.ctx.storage));
  readonly #schedule = new Schedule({
    jobs: this.#relay.config.scrape,
    store: this.#store,
    run: async (job) => {
      await keepTenantsFresh(this.#relay);
      if (copy.halt) await refuseWhileHalted(this.#relay);
      return runJob(this.#relay, job, this.#store);
    },
    now: Date.now,
  });
  #running = false;

  async wake(name: string) {
    const due = this.#schedule.adopt(name);
    const alarm = await this.ctx.storage.getAlarm();
    if (due !== undefined && !this.#running && (alarm === null || due < alarm)) await this.ctx.storage.setAlarm(due);
    return this.#store.get("lastRun");
  }

  override async alarm(): Promise<void> {
    this.#running = true;
    const due = await this.#schedule.tick().catch((error) => {
      logFault("scrape_not_recorded", { cause: messageOf(error) });
      return Date.now() + STORAGE_RETRY_MS;
    });
    this.#running = false;
    if (due !== undefined) await this.ctx.storage.setAlarm(due);
  }
}
