import { listScrapes, type ScrapeStatus } from "../api/scrapes.ts";
import type { ScrapeJob } from "../config/sections/scrape.ts";
import type { Relay } from "../runtime/relay.ts";
import { wakeScraper } from "../runtime/scraper.ts";
import { publicUrl } from "./public-url.ts";
import { adminRoute } from "./route.ts";

export const scrapesRoute = adminRoute(listScrapes, async (_, { relay }) => ({ items: await readScrapes(relay) }));

export function readScrapes(relay: Relay): Promise<ScrapeStatus[]> {
  return Promise.all(relay.config.scrape.map((job) => statusOf(relay, job)));
}

async function statusOf(relay: Relay, { name, url, interval }: ScrapeJob): Promise<ScrapeStatus> {
  const last = await wakeScraper(relay, name);
  const health = last && (last.lastError === undefined ? "up" : "down");
  return { name, url: publicUrl(url), intervalMs: interval, health: health ?? "unknown", ...last };
}
