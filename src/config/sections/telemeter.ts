import { z } from "zod";
import { bodySize, duration, httpUrl, labels, name, positiveDuration, selector, text } from "../values.ts";
import { httpClientKeys } from "./http-client.ts";

export const telemeterSection = z.strictObject({
  authorize_url: httpUrl.optional().describe("The authorization service. Default: the tenants' tokens are used."),
  authorize_timeout: positiveDuration.prefault("10s").describe("How long to wait for the authorization service."),
  authorize_cache_ttl: duration.prefault("1m").describe("How long its admission of a cluster is remembered."),
  token_ttl: positiveDuration.prefault("24h").describe("How long a token from `/authorize` is valid."),
  tenant: name.default("telemeter").describe("The tenant of the clusters that the authorization service admits."),
  partition_label: text.default("_id").describe("The label that holds a cluster's id."),
  whitelist: z.array(selector).optional().describe("Only series that match one of these are kept. Default: all."),
  elide_labels: z.array(text).default([]).describe("Labels removed from every series."),
  labels: labels.default({}).describe("Labels set on every series."),
  required_labels: labels
    .default({})
    .describe("Labels that `/authorize` hands out and every uploaded series must have."),
  limit_bytes: bodySize.prefault("500KiB").describe("The largest upload, after decompression."),
  limit_receive_bytes: bodySize
    .prefault("128KiB")
    .describe("The largest body at `/metrics/v1/receive`, as it arrives."),
  ratelimit: duration.prefault("4m30s").describe("The least time between two uploads of a cluster. `0s`: no limit."),
  max_sample_age: duration.prefault("24h").describe("The oldest sample that an upload may hold. `0s`: no limit."),
  ...httpClientKeys,
});

export type TelemeterConfig = z.output<typeof telemeterSection>;
