import type { ScrapeStatus } from "../api/scrapes.ts";
import { callObject } from "./call-object.ts";
import type { Relay } from "./relay.ts";

export interface LastRun extends Pick<ScrapeStatus, "lastSuccessAt" | "lastError" | "lastErrorCode" | "samples"> {
  lastAt: number;
  durationMs: number;
}

export interface ScraperApi {
  /** Makes sure that the job's alarm is set, and returns its last run. */
  wake(name: string): Promise<LastRun | undefined>;
}

export function wakeScraper(relay: Relay, name: string): Promise<LastRun | undefined> {
  return callObject<ScraperApi, LastRun | undefined>(relay.env, "SCRAPER", name, (scraper) => scraper.wake(name));
}
