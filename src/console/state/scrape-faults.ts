import type { Fault, ScrapeStatus } from "../../client/index.ts";

export function scrapeFaults(scrapes: ScrapeStatus[]): Fault[] {
  return scrapes
    .filter(({ health }) => health === "down")
    .map(({ name, url, lastError = "no reason is known", lastSuccessAt }) => ({
      kind: "scrape_failed",
      severity: "error",
      summary: `The scrape "${name}" fails: ${lastError}`,
      fix: `${adviceOn(lastError, url)} What a run missed is not made up.`,
      since: lastSuccessAt,
    }));
}

/** An error about an exchange begins by naming its peer. Any other is about the page or its series, and has its own fix. */
function adviceOn(error: string, url: string): string {
  const peer = /^(?:cannot ask )?the (source|server)\b/.exec(error)?.[1];
  if (peer === "source") return `Check that the relay can reach ${url}, and the job's credentials in relay.yaml.`;
  if (peer === "server") return "Check that server, and the job's `telemeter` and `interval` in relay.yaml.";
  return "Correct what the error names. The job runs again by itself.";
}
