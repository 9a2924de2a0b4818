import { messageOf } from "../../model/error.ts";
import { logFault } from "../../observe/log.ts";
import type { Relay } from "../../runtime/relay.ts";
import { wakeScraper } from "../../runtime/scraper.ts";

const WAKE_AGAIN_MS = 10_000;

/** A time, not a flag: an attempt may die with its request. */
let wakeAt = 0;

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
