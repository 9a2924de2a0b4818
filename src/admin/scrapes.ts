import { listScrapes, type ScrapeStatus } from "../api/scrapes.ts";
import type { ScrapeJob } from "../config/sections/scrape.ts";
import type { Relay } from "../runtime/relay.ts";
import { wakeScraper } from "../runtime/scraper.ts";
import { publicUrl } from "./public-url.ts";
import { adminRoute } from "./route.ts";
import { type Sight, sightOf } from "./sight.ts";

export const scrapesRoute = adminRoute(listScrapes, async (_, call) => ({
  items: await readScrapes(call.relay, sightOf(call)),
}));

export function readScrapes(relay: Relay, sight?: Sight): Promise<ScrapeStatus[]> {
  const jobs = relay.config.scrape.filter((job) => !sight || (!job.telemeter && sight.has(job.tenant)));
  return Promise.all(jobs.map((job) => statusOf(relay, job)));
}

async function statusOf(relay: Relay, { name, url, interval }: ScrapeJob): Promise<ScrapeStatus> {
  const last = await wakeScraper(relay, name);
  const health = last && (last.lastError === undefined ? "up" : "down");
  return { name, url: publicUrl(url), intervalMs: interval, health: health ?? "unknown", ...last };
}
