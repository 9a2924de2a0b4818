import type { Fault, ScrapeStatus } from "../../client/index.ts";

export function scrapeFaults(scrapes: ScrapeStatus[]): Fault[] {
  return scrapes
    .filter(({ health }) => health === "down")
    .map(({ name, url, lastError = "no reason is known", lastSuccessAt }) => ({
      kind: "scrape_failed",
      severity: "error",
      summary: `The scrape "${name}" fails: ${lastError}`,
      fix: `Check that the relay can reach ${url}, and the job's credentials in relay.yaml. A missed scrape is not made up.`,
      since: lastSuccessAt,
    }));
}
