import { z } from "zod";
import { authSection } from "./sections/auth.ts";
import { federateSection } from "./sections/federate.ts";
import { otlpSection } from "./sections/otlp.ts";
import { destinationSection } from "./sections/remote-write.ts";
import { scrapeSection } from "./sections/scrape.ts";
import { storageSection } from "./sections/storage.ts";
import { suseSection } from "./sections/suse.ts";
import { telemeterSection } from "./sections/telemeter.ts";
import { tenantDefaultsSection, tenantLabel, tenantSection } from "./sections/tenants.ts";
import { tlsServerConfig } from "./sections/tls.ts";

export const configSchema = z.strictObject({
  auth: authSection.prefault({}).describe("Who may use the relay, besides its tenants."),
  tenants: z.array(tenantSection).prefault([]).describe("The senders, each with its own tokens, labels and limits."),
  tenant_defaults: tenantDefaultsSection
    .optional()
    .describe("Keys for every tenant, of this file or of the API, that does not set its own."),
  tenant_label: tenantLabel.optional().describe("A label that is forced to each tenant's name."),
  remote_write: z.array(destinationSection).prefault([]).describe("Where metrics go."),
  otlp: otlpSection.prefault({}).describe("How OTLP metrics become series. The keys are Prometheus's."),
  storage: storageSection.prefault({}).describe("A bound on all that the relay stores."),
  suse: suseSection.optional().describe("Accepts SUSE telemetry reports."),
  telemeter: telemeterSection.optional().describe("Serves OpenShift's Telemeter routes."),
  federate: federateSection.prefault({}).describe("Holds samples for a central Prometheus to scrape."),
  scrape: z.array(scrapeSection).prefault([]).describe("Targets that the relay reads by itself."),
  tls_server_config: tlsServerConfig.optional().describe("Serves HTTPS. Only under `serve`."),
});

/** Every default is filled in, durations are milliseconds and sizes are bytes. It survives a trip through JSON. */
export type Config = z.output<typeof configSchema>;

export type { AggregationOutput, AggregationRule } from "./sections/aggregation.ts";
export type { AuthConfig } from "./sections/auth.ts";
export type { FederateConfig } from "./sections/federate.ts";
export type { HttpClientConfig } from "./sections/http-client.ts";
export type { DeadLettersConfig, QueueConfig } from "./sections/queue.ts";
export type { DestinationConfig } from "./sections/remote-write.ts";
export type { ScrapeJob } from "./sections/scrape.ts";
export type { SuseConfig, SuseUpstreamConfig } from "./sections/suse.ts";
export type { TelemeterConfig } from "./sections/telemeter.ts";
export type { TenantConfig } from "./sections/tenants.ts";
