import { sha256 } from "@noble/hashes/sha2";
import { base64url } from "jose";
import type { ScrapeFaultCode } from "../../api/scrapes.ts";
import type { ScrapeJob } from "../../config/sections/scrape.ts";
import { utf8 } from "../../model/bytes.ts";
import { messageOf } from "../../model/error.ts";
import { printable } from "../../model/text.ts";
import { logFault } from "../../observe/log.ts";
import type { LastRun } from "../../runtime/scraper.ts";
import { ScrapeFault } from "./fault.ts";
import type { JobStore } from "./job-store.ts";

/** After a run that passed nothing on, a job with a long interval tries again this soon. */
const RETRY_MS = 60_000;

export interface RunOutcome {
  samples: number;
  /** Why some series were not passed on. */
  refusal?: string;
}

export interface ScheduleParts {
  jobs: readonly ScrapeJob[];
  store: JobStore;
  /** Throws if nothing was passed on. */
  run(job: ScrapeJob): Promise<RunOutcome>;
  now(): number;
}

/** When one job runs, and how it last went. */
export class Schedule {
  constructor(private readonly parts: ScheduleParts) {}

  /** Makes this the schedule of the job `name`. Returns when it is due: at once if it is new or has changed. */
  adopt(name: string): number | undefined {
    const job = this.current(name);
    return job && this.due(job);
  }

  /** Runs the job if it is due. Returns when it is due next, unless it has left the configuration. */
  async tick(): Promise<number | undefined> {
    const { store, now } = this.parts;
    const job = this.current(store.get("identity")?.name);
    if (!job) return undefined;
    if (this.due(job) <= now()) store.set("lastRun", await this.attempt(job));
    return this.due(job);
  }

  /** Forgets what was learnt under other settings, above all a token that another server issued. */
  private current(name: string | undefined): ScrapeJob | undefined {
    const { jobs, store } = this.parts;
    const job = jobs.find((candidate) => candidate.name === name);
    const settings = job && base64url.encode(sha256(utf8(JSON.stringify(job))));
    if (settings === store.get("identity")?.settings) return job;
    store.clear();
    if (job && settings) store.set("identity", { name: job.name, settings });
    return job;
  }

  private due({ interval, telemeter }: ScrapeJob): number {
    const now = this.parts.now();
    const last = this.parts.store.get("lastRun");
    if (!last || last.lastAt > now) return now;
    // A server's rate limit counts from the upload, so the same interval counted from the scrape could fall short.
    const from = telemeter ? last.lastAt + last.durationMs : last.lastAt;
    return Math.max(now, from + (last.samples === undefined ? Math.min(interval, RETRY_MS) : interval));
  }

  private async attempt(job: ScrapeJob): Promise<LastRun> {
    const { store, run, now } = this.parts;
    const lastAt = now();
    const failed = (lastErrorCode: ScrapeFaultCode, cause: string): LastRun => {
      const lastError = printable(cause, 500);
      logFault("scrape_failed", { scrape: job.name, cause: lastError });
      const lastSuccessAt = store.get("lastRun")?.lastSuccessAt;
      return { lastAt, durationMs: now() - lastAt, lastSuccessAt, lastError, lastErrorCode };
    };
    try {
      const { samples, refusal } = await run(job);
      if (refusal !== undefined) return { ...failed("series_refused", refusal), samples };
      return { lastAt, durationMs: now() - lastAt, lastSuccessAt: lastAt, samples };
    } catch (error) {
      return failed(error instanceof ScrapeFault ? error.code : "delivery", messageOf(error));
    }
  }
}
