import type { ScrapeStatus } from "../../api/scrapes.ts";
import { messageOf } from "../../model/error.ts";
import { logFault } from "../../observe/log.ts";
import { callObject } from "../../runtime/call-object.ts";
import type { Relay } from "../../runtime/relay.ts";

export interface LastRun extends Pick<ScrapeStatus, "lastSuccessAt" | "lastError" | "lastErrorCode" | "samples"> {
  lastAt: number;
  durationMs: number;
}

export interface ScraperApi {
  /** Makes sure that the job's alarm is set, and returns its last run. */
  wake(name: string): Promise<LastRun | undefined>;
}

const WAKE_AGAIN_MS = 10_000;

/** A time, not a flag: an attempt may die with its request. */
let wakeAt = 0;

export function wakeScraper(relay: Relay, name: string): Promise<LastRun | undefined> {
  return callObject<ScraperApi, LastRun | undefined>(relay.env, "SCRAPER", name, (scraper) => scraper.wake(name));
}

/** Starts the jobs, once in an isolate's life. From then on their alarms keep them going. */
export function wakeScrapers(relay: Relay): void {
  const { scrape } = relay.config;
  if (scrape.length === 0 || Date.now() < wakeAt) return;
  wakeAt = Date.now() + WAKE_AGAIN_MS;
  relay.defer(
    Promise.all(scrape.map(({ name }) => wakeScraper(relay, name))).then(
      () => {
        wakeAt = Number.POSITIVE_INFINITY;
      },
      (error) => logFault("scrape_not_started", { cause: messageOf(error) }),
    ),
  );
}
