import { indexInput } from "../../codec/batch/read.ts";
import type { Page } from "../../codec/exposition/page.ts";
import { pageInput, readPage } from "../../codec/exposition/read-page.ts";
import type { ScrapeJob } from "../../config/sections/scrape.ts";
import { type TokenCache, uploadToTelemeter } from "../../exporters/telemeter/exporter.ts";
import { messageOf } from "../../model/error.ts";
import { ingest } from "../../pipeline/ingest.ts";
import type { Relay } from "../../runtime/relay.ts";
import { type Tenant, tenantNamed } from "../../tenants/auth/tenants.ts";
import { ScrapeFault } from "./fault.ts";
import { fetchPage } from "./fetch-page.ts";
import type { RunOutcome } from "./schedule.ts";
import { exemplarTransformer, keptMetadata, transformer } from "./transform.ts";

/** Scrapes once and passes the samples on. What it throws is for an operator to read. */
export async function runJob(relay: Relay, job: ScrapeJob, tokens: TokenCache): Promise<RunOutcome> {
  const page = await scrape(relay, job);
  if (!job.telemeter) return submit(relay, job, page);
  const series = () => transformer(relay, job, page)(indexInput(pageInput(page.series)), {});
  const upload = { server: job.telemeter, timeoutMs: job.scrape_timeout, cache: tokens, series };
  return uploadToTelemeter(relay, upload).catch((error) => {
    throw new ScrapeFault("telemeter", messageOf(error));
  });
}

async function scrape(relay: Relay, job: ScrapeJob): Promise<Page> {
  const { bytes, contentType, atMs } = await fetchPage(relay, job);
  const options = { nowMs: atMs, exemplarLabels: exemplarTransformer(relay, job) };
  try {
    return readPage(bytes, contentType, options);
  } catch (error) {
    throw new ScrapeFault("page", `cannot read the page: ${messageOf(error)}`);
  }
}

async function submit(relay: Relay, job: ScrapeJob, page: Page): Promise<RunOutcome> {
  const transform = transformer(relay, job, page);
  let samples = 0;
  const { refusal } = await ingest(relay, {
    tenant: tenantNamed(relay, job.tenant) as Tenant,
    job: job.name,
    input: pageInput(page.series, keptMetadata(job, page)),
    prepare(batch, filtered) {
      const prepared = transform(batch, filtered);
      samples = prepared.units;
      return prepared;
    },
  });
  return { samples, refusal: refusal && `${refusal}. All other series were taken.` };
}
