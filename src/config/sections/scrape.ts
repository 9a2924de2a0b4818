import { z } from "zod";
import { needsSecret, secret } from "../secret-keys.ts";
import { bodySize, httpUrl, labels, name, positiveDuration, selector, text } from "../values.ts";
import { httpClientKeys } from "./http-client.ts";
import { proxyKeys } from "./proxy.ts";
import { tlsConfig } from "./tls.ts";

const anonymize = z
  .strictObject({
    labels: z.array(text).describe("The labels whose values are replaced by a salted hash."),
    ...secret("salt", "The salt."),
  })
  .check(needsSecret("salt"));

const telemeter = z
  .strictObject({
    url: httpUrl.describe("The base URL of a Telemeter server or of another relay."),
    authorize_url: httpUrl.optional().describe("Default: `/authorize` under `url`."),
    upload_url: httpUrl.optional().describe("Default: `/upload` under `url`."),
    id: text.describe("This cluster's id."),
    ...secret("token", "The token to present at `/authorize`."),
    tls_config: tlsConfig.optional().describe("TLS settings for that server. Only under `serve`."),
    ...proxyKeys,
  })
  .check(needsSecret("token"));

const protocol = z.enum([
  "PrometheusProto",
  "OpenMetricsText1.0.0",
  "OpenMetricsText0.0.1",
  "PrometheusText1.0.0",
  "PrometheusText0.0.4",
]);

// A job forgets its last run and its token when its settings change, and a new key with a default would change them.
export const scrapeSection = z.strictObject({
  name: name.describe("The job's identity."),
  url: httpUrl.describe("A Prometheus `/federate` or an exporter."),
  interval: positiveDuration.prefault("4m30s").describe("The time between scrapes."),
  scrape_timeout: positiveDuration.prefault("30s").describe("How long a scrape may take, and so may a push."),
  body_size_limit: bodySize.prefault("8MiB").describe("The largest page, after decompression."),
  scrape_protocols: z
    .array(protocol)
    .min(1)
    .optional()
    .describe("The formats to ask for, best first. Default: all but `PrometheusProto`, which native histograms need."),
  follow_redirects: z.boolean().optional().describe("Follows redirects within the origin of `url`. Default: true."),
  tenant: name
    .default("scrape")
    .describe("The tenant whose labels, rules, limits and queues the samples get. Not used with `telemeter`."),
  match: z.array(selector).default([]).describe("Only series that match one of these are kept. Default: all."),
  labels: labels.default({}).describe("Labels set on every series."),
  rename: z.record(text, text).default({}).describe("New metric names, by old name."),
  anonymize: anonymize.optional().describe("Hides label values."),
  telemeter: telemeter.optional().describe("Pushes to a Telemeter server. Default: into `remote_write`."),
  ...httpClientKeys,
});

export type ScrapeProtocol = z.output<typeof protocol>;
export type ScrapeJob = z.output<typeof scrapeSection>;
