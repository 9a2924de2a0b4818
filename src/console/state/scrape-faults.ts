import type { Fault, ScrapeStatus } from "../../client/index.ts";

export function scrapeFaults(scrapes: ScrapeStatus[]): Fault[] {
  return scrapes
    .filter(({ health }) => health === "down")
    .map((scrape) => ({
      kind: "scrape_failed",
      severity: "error",
      summary: `The scrape "${scrape.name}" fails: ${scrape.lastError ?? "no reason is known"}`,
      fix: `${adviceOn(scrape)} What a run missed is not made up.`,
      since: scrape.lastSuccessAt,
    }));
}

/** An error about the page or its series names its own fix. */
function adviceOn({ lastErrorCode: code, url }: ScrapeStatus): string {
  if (code === "source") return `Check that the relay can reach ${url}, and the job's credentials in relay.yaml.`;
  if (code === "telemeter") return "Check that server, and the job's `telemeter` and `interval` in relay.yaml.";
  return "Correct what the error names. The job runs again by itself.";
}
